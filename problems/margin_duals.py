"""What do Hutson's margins cost on the kidney data, and where do they pull hardest?"""

import bivsurv_opt as bs


def main():
    sample = bs.datasets.load_kidney()
    free, fit = bs.Campbell(sample).solve(), bs.Hutson(sample, tail="open").solve()
    print(f"The margins cost {free.log_likelihood - fit.log_likelihood:.3f} in log-likelihood.")
    print("A dual is the gain for each unit of marginal mass moved to its time from the last.\n")
    for name in ("margin1", "margin2"):
        duals = fit.duals[name]
        largest = duals[duals.abs().nlargest(5).index]
        print(f"{name}, the five largest:\n{largest.round(3).to_string()}\n")
    return fit


if __name__ == "__main__":
    main()

"""Does laser treatment delay blindness at every time? State it as a stochastic order, both ways."""

import bivsurv_opt as bs

CLAIMS = {"treatment helps": 2, "treatment harms": 1}  # which eye is claimed to fail earlier


def main():
    problem = bs.Campbell(bs.datasets.load_diabetic())
    free, costs = problem.solve(), {}
    for claim, earlier in CLAIMS.items():
        fit = problem.subject_to(order=bs.StochasticOrder(earlier)).solve(warm_start=free)
        costs[claim], duals = free.log_likelihood - fit.log_likelihood, fit.duals["order"]
        hardest = duals[duals > 0].nlargest(3).round(1).to_dict() or "none"
        print(f"'{claim}' costs {costs[claim]:.3f}. The largest duals, by month: {hardest}")
    return costs


if __name__ == "__main__":
    main()

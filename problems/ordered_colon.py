"""Recurrence cannot follow death, so the colon trial should be `Ordered`. As coded, it is not."""

import bivsurv_opt as bs


def main():
    sample = bs.datasets.load_colon()
    try:
        bs.Campbell(sample).subject_to(order=bs.Ordered()).solve()
    except bs.InfeasibleError as error:
        print(f"As coded: {error}\n")
    print("Those patients died without recurrence, and death was recorded as censoring it. That")
    print("censoring is not independent, either. IllnessDeath counts it as a first event:\n")
    fit = bs.IllnessDeath(sample).subject_to(order=bs.Ordered()).solve()
    print(fit.summary(), fit.states([365, 1095, 1825]).round(4), sep="\n\n")
    return fit


if __name__ == "__main__":
    main()

"""Recurrence cannot follow death, so the colon trial should be `Ordered`. As coded, it is not."""

import bivsurv_opt as bs


def recurrence_free(sample):
    """Count a death without recurrence as the end of recurrence-free survival."""
    rows = sample.to_frame()
    died_first = (rows.event1 == 0) & (rows.event2 == 1) & (rows.time1 >= rows.time2)
    rows.loc[died_first, "event1"] = 1
    rows.loc[died_first, "time1"] = rows.time2
    return bs.read(rows)


def main():
    sample = bs.datasets.load_colon()
    try:
        bs.Campbell(sample).subject_to(order=bs.Ordered()).solve()
    except bs.InfeasibleError as error:
        print(f"As coded: {error}\n")
    print("Those patients died without recurrence, and death was recorded as censoring it. That")
    print("censoring is not independent, either. Recoded to recurrence-free survival:\n")
    fit = bs.Campbell(recurrence_free(sample)).subject_to(order=bs.Ordered()).solve()
    print(fit.summary())
    return fit


if __name__ == "__main__":
    main()

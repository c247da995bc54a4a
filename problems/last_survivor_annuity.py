"""The value of an annuity that is paid for as long as either member of a couple lives.

Run it as ``python -m problems.last_survivor_annuity FILE``. The file is `annuities_ages`: 14,889
joint-life contracts of a Canadian insurer (Frees, Carriere and Valdez 1996), which the R package
CASdatasets distributes as ``canlifins``. It is not bundled. Its columns are the ages entry1, time1,
entry2 and time2, with event1 and event2, and the husband comes first.

A couple is in the file only if both were alive when observation began, so entry is late. The life
table below is an illustration, and not a published one.
"""

import argparse

import numpy as np
from scipy import stats

import bivsurv_opt as bs

AGE, LAST_AGE, INTEREST = 60, 95, 0.03
AGES = np.arange(AGE + 1, LAST_AGE + 1)
DISCOUNT = (1 + INTEREST) ** -(AGES - AGE)
HUSBAND, WIFE = bs.Survival(AGES, -np.inf), bs.Survival(-np.inf, AGES)
# One unit at the end of each year in which either is alive, for a couple who are both 60.
ANNUITY = DISCOUNT @ (HUSBAND + WIFE - bs.Survival(AGES, AGES))
# Gompertz's law, with a hazard of 0.008 at 60 that grows by a tenth each year.
LIFE_TABLE = stats.gompertz(0.08, loc=AGE, scale=10)


def if_independent(fit):
    """The annuity's value with the same two curves, but independent lifetimes."""
    husband, wife = fit.value(HUSBAND), fit.value(WIFE)
    return DISCOUNT @ (husband + wife - husband * wife)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="the couples' ages, as a CSV file")
    couples = bs.read(parser.parse_args(arguments).file, late_entry=True).given(AGE, AGE)
    problem = bs.Sieve(couples)
    free = problem.solve()
    print(f"{couples.in_words()}. {couples.population()}")
    value, apart = free.value(ANNUITY), if_independent(free)
    print(f"\nThe annuity is worth {value:.3f}, and {apart:.3f} if the lives are independent.")
    print(f"To ignore the dependence overprices it by {apart / value - 1:.1%}.")

    table = bs.KnownMargin(1, [70, 75, 80, 85, 90], LIFE_TABLE)
    held = problem.subject_to(life_table=table).solve()
    print("\nWith the husbands' curve held to the life table:")
    print(held.activity().round(4).to_string(index=False))
    print(
        f"\nThat costs {free.log_likelihood - held.log_likelihood:.2f} in log-likelihood, and the "
        f"annuity is then worth {held.value(ANNUITY):.3f}."
    )
    duals = held.duals["life_table"]
    age = duals.abs().idxmax()
    print(
        f"The data pull hardest at {age:g}: raising the table there by 0.001 would change the "
        f"log-likelihood by about {duals[age] / 1000:+.2f}."
    )
    return free, held


if __name__ == "__main__":
    main()

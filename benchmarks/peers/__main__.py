"""Beside R's packages, where they are installed: python -m benchmarks.peers [PART ...]

Times are the processor's, on one thread, and leave out starting R or Python and reading the data.
The exit status is 1 if a result disagrees with a peer's.
"""

import argparse
import sys

from benchmarks.peers import icenreg, mhazard, mlecens, survival
from benchmarks.peers.running import describe

# Each part's R package, and its comparison.
PARTS = {
    "likelihood": ("MLEcens", mlecens.likelihoods),
    "surfaces": ("mhazard", mhazard.surfaces),
    "intervals": ("mhazard", mhazard.intervals),
    "turnbull": ("icenReg", icenreg.margins),
    "trials": ("survival", survival.trials),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"{', '.join(PARTS)}, or an R package's name"
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{choices}; by default all")
    chosen, agreements = set(parser.parse_args().parts or PARTS), []
    if unknown := chosen - {*PARTS, *(package for package, _ in PARTS.values())}:
        parser.error(f"no part is called {min(unknown)}; choose from {choices}")
    for part, (package, compare) in PARTS.items():
        if chosen & {part, package} and (description := describe(package)):
            print(f"\n{description}")
            agreements += compare()
    if agreements:
        print(f"\n{sum(agreements)} of {len(agreements)} results agree.")
    return int(not all(agreements))


if __name__ == "__main__":
    sys.exit(main())

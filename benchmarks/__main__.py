"""List the benchmarks, or run some in turn: python -m benchmarks [NAME ...]

Each runs in a process of its own, with its default arguments. The exit status is 1 if any fails.
"""

import argparse
import ast
import subprocess
import sys
import time
from pathlib import Path

FOLDER = Path(__file__).parent


def summaries():
    """The first line of each benchmark's docstring, by its name."""
    files = {path.stem: path for path in FOLDER.glob("[!_]*.py")}
    files |= {path.parent.name: path for path in FOLDER.glob("*/__main__.py")}
    sources = {name: path.read_text("utf-8") for name, path in sorted(files.items())}
    return {
        name: ast.get_docstring(ast.parse(source)).splitlines()[0]
        for name, source in sources.items()
        if '__name__ == "__main__"' in source
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="with none, the list is printed")
    names, known, failed = parser.parse_args().names, summaries(), []
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark is called {min(unknown)}; choose from {', '.join(known)}")
    if not names:
        print(*(f"{name:14}{summary}" for name, summary in known.items()), sep="\n")
    for name in names:
        print(f"\n## {name}", flush=True)
        started = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=FOLDER.parent)
        failed += [name] * bool(done.returncode)
        print(f"\n{name} took {time.perf_counter() - started:.0f} s.", flush=True)
    return f"Failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())

"""The files that the command writes, and the checks that come before any work."""

import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from bivsurv_opt.analysis.contrasts import parts_of
from bivsurv_opt.errors import DataError, LimitError, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.files import write_table
from bivsurv_opt.presentation.findings import Findings, of_contrasts, of_groups
from bivsurv_opt.presentation.wording import in_full
from bivsurv_opt.support.distribution import Distribution
from bivsurv_opt.support.illness.mixture import PathMixture
from bivsurv_opt.support.splines.mixture import SplineMixture

SAVED_FIT = "estimate.fit"
TABLES = (
    *("survival", "states", "survival_differences", "state_differences"),
    *("mass", "margins", "activity", "multipliers"),
)
MOST_MASSES = 1_000_000  # rows of an estimate that lists none itself; a spreadsheet holds no more


def require_free(paths: Iterable[Path], inputs: list[str | Path], *, force: bool) -> None:
    """Refuse a path that cannot be written, that holds the input, or that is taken."""
    for path in paths:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise DataError(f"{folder} is a file, so it cannot hold {path.name}. Name a folder.")
        if not os.access(folder, os.W_OK):
            raise DataError(f"The folder {folder} cannot be written to. Choose another.")
        if not path.exists():
            continue
        if not path.is_file():
            raise DataError(f"{path} is not an ordinary file. Give the name of a file to write.")
        if any(Path(source).exists() and path.samefile(source) for source in inputs):
            raise DataError(f"{path} is the input, which is never replaced. Choose another name.")
        if not force:
            raise DataError(f"{path} exists already. Give --force to replace it.")


def in_folder(path: Path) -> Path:
    """The path, once its folder exists."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def folder_paths(folder: Path) -> list[Path]:
    """Every file that ``--out`` may write."""
    return [folder / name for name in (*(f"{table}.csv" for table in TABLES), SAVED_FIT)]


def write_folder(folder: Path, findings: Findings) -> None:
    """Write the tables and the saved fit, and remove what an earlier run wrote beside them."""
    estimate = findings.estimate
    tables = _values(findings) | {"mass": _mass(estimate), "margins": _by_group(_margins, estimate)}
    if isinstance(estimate, Fit):
        tables |= {"activity": estimate.activity(), "multipliers": _multipliers(estimate)}
        estimate.save(in_folder(folder / SAVED_FIT))
    else:
        (folder / SAVED_FIT).unlink(missing_ok=True)
    for name in TABLES:
        if (table := tables.get(name)) is None:
            (folder / f"{name}.csv").unlink(missing_ok=True)
        else:
            write_table(_flat(table), in_folder(folder / f"{name}.csv"))


def _values(findings: Findings) -> dict[str, pd.DataFrame | None]:
    if not findings.groups:
        return {"survival": findings.at, "states": findings.states}
    at, states = findings.at_by_key, findings.states_by_key
    return {
        "survival": of_groups(at),
        "states": of_groups(states),
        "survival_differences": of_contrasts(at),
        "state_differences": of_contrasts(states),
    }


def _by_group(table: Callable[[Estimate], pd.DataFrame], estimate: Estimate) -> pd.DataFrame | None:
    groups = estimate.sample.groups
    return of_groups({g: table(estimate[g]) for g in groups}) if groups else table(estimate)


def _multipliers(fit: Fit) -> pd.DataFrame:
    table, sample = fit.duals["observations"].rename(lambda row: row + 1).to_frame(), fit.sample
    if sample.group is not None:
        table.insert(0, "group", np.array(sample.groups, object)[sample.group])
    return table


def _mass(estimate: Estimate) -> pd.DataFrame | None:
    try:
        count = sum(_unlisted(part.distribution) for part in parts_of(estimate))
        if count > MOST_MASSES:
            raise LimitError(
                f"It would have {count:,} rows, and the limit is {MOST_MASSES:,}. Ask for the "
                "values that you need with --at."
            )
        return estimate.mass
    except LimitError as error:
        warn(f"mass.csv was not written, though the other files were. {error}")
        return None


def _unlisted(distribution: Distribution) -> int:
    """How many points with mass a mixture would have to list."""
    if isinstance(distribution, SplineMixture):
        return math.prod(basis.end for basis in distribution.bases)
    if isinstance(distribution, PathMixture):
        return distribution.points
    return 0


def _margins(estimate: Estimate) -> pd.DataFrame:
    sample = estimate.sample
    keys = list(enumerate(sample.names if sample.levels is None else sample.names[:1], 1))
    frames = [estimate.margin(axis).to_frame() for axis, _ in keys]
    return (
        pd.concat(frames, keys=keys, names=["axis", "name", None])
        .reset_index(["axis", "name"])
        .reset_index(drop=True)
    )


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each vector as text."""
    mixed = [name for name, dtype in table.dtypes.items() if pd.api.types.is_object_dtype(dtype)]
    return table.assign(**{str(name): table[name].map(in_full) for name in mixed})

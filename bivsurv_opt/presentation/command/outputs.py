"""The files that the command writes, and the checks that come before any work."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.files import write_table
from bivsurv_opt.presentation.wording import in_full

SAVED_FIT = "estimate.fit"
TABLES = ("survival.csv", "mass.csv", "margins.csv", "activity.csv", "multipliers.csv")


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
    return [folder / name for name in (*TABLES, SAVED_FIT)]


def write_folder(folder: Path, estimate: Estimate, at: pd.DataFrame) -> None:
    """Write the tables and the saved fit."""
    tables = {"survival.csv": at, "mass.csv": estimate.mass, "margins.csv": _margins(estimate)}
    if isinstance(estimate, Fit):
        multipliers = estimate.duals["observations"].rename(lambda row: row + 1)
        tables |= {"activity.csv": estimate.activity(), "multipliers.csv": multipliers.to_frame()}
        estimate.save(in_folder(folder / SAVED_FIT))
    else:  # an earlier fit's files would pass for this closed form's
        for path in folder_paths(folder):
            if path.name not in tables:
                path.unlink(missing_ok=True)
    for name, table in tables.items():
        write_table(_flat(table), in_folder(folder / name))


def _margins(estimate: Estimate) -> pd.DataFrame:
    curves = [estimate.margin(1)]
    if estimate.sample.levels is None:
        curves.append(estimate.margin(2))
    keys = list(enumerate(estimate.sample.names, 1))[: len(curves)]
    frames = [curve.to_frame() for curve in curves]
    return pd.concat(frames, keys=keys, names=["axis", "name", None])


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each vector as text."""
    mixed = [name for name, dtype in table.dtypes.items() if pd.api.types.is_object_dtype(dtype)]
    return table.assign(**{str(name): table[name].map(in_full) for name in mixed})

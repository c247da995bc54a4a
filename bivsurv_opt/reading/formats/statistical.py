"""The files of Stata, SPSS and SAS."""

import codecs
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.options import Options, spell
from bivsurv_opt.reading.table import Table, unconvertible

_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}


def statistical_table(function: str, pyreadstat: Any, content: bytes, options: Options) -> Table:
    """The table that this function of pyreadstat reads, with its labels and its missing codes."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(content)
        load = partial(getattr(pyreadstat, function), str(path))
        for encoding in _spellings(options.encoding):
            try:
                return _table(partial(load, encoding=encoding), function == "read_sav")
            except (pyreadstat.ReadstatError, UnicodeError) as error:
                if not _is_of_encoding(error):
                    raise
                failure = error
    raise DataError(f"The file's text {_undecodable(failure)}") from failure


def _is_of_encoding(error: Exception) -> bool:
    return any(words in str(error) for words in ("character set", "encoding", "codec"))


def _undecodable(error: Exception) -> str:
    return f"cannot be decoded ({error}). Give its encoding, as in {spell(encoding='latin-1')}."


def _spellings(encoding: str | None) -> list[str | None]:
    """The name as given, then as iconv spells it, which knows fewer names than Python does."""
    try:
        name = codecs.lookup(encoding or "").name.replace("_", "-")
    except LookupError:
        return [encoding]
    return [encoding, _ICONV_NAMES.get(name, name).replace("iso8859", "iso-8859")]


def _sound_columns(
    load: Callable[..., Any], names: list[str], faults: dict[str, str], is_all: bool = True
) -> pd.DataFrame:
    """The columns, among which one bad date or bad text spoils only its own.

    pyreadstat stops at the first value that it cannot convert, so that one is found by halving.
    """
    try:
        return pd.DataFrame(load(usecols=None if is_all else names)[0])
    except Exception as error:
        if not (isinstance(error, OverflowError | ValueError) or _is_of_encoding(error)):
            raise
        if len(names) > 1:
            halves = names[: len(names) // 2], names[len(names) // 2 :]
            return pd.concat([_sound_columns(load, each, faults, False) for each in halves], axis=1)
        fault = _undecodable(error) if _is_of_encoding(error) else unconvertible(error)
        faults[names[0]] = f"{names[0]} {fault}"
        return pd.DataFrame({names[0]: np.empty(0)})


def _table(load: Callable[..., Any], is_spss: bool) -> Table:
    with_codes = partial(load, user_missing=True) if is_spss else load
    _, about = with_codes(metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    declaring = list(about.missing_ranges) if is_spss else []
    faults: dict[str, str] = {}
    frame, about = _sound_columns(load, about.column_names, faults), load(metadataonly=True)[1]
    single = [name for name, stored in about.readstat_variable_types.items() if stored == "float"]
    table = Table(
        frame.astype({name: np.float32 for name in single if frame[name].dtype.kind == "f"}),
        value_labels=about.variable_value_labels,
        faults=faults,
        descriptions={name: text for name, text in about.column_names_to_labels.items() if text},
    )
    if declaring:
        codes, _ = with_codes(usecols=declaring, disable_datetime_conversion=True)
        for name in set(declaring) - set(faults):
            table.declared_missing[name] = np.flatnonzero(codes[name].notna() & frame[name].isna())
    return table

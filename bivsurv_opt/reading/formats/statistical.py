"""The files of Stata, SPSS and SAS."""

import codecs
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.options import Options, spell
from bivsurv_opt.reading.table import Table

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
                if not any(words in str(error) for words in ("character set", "encoding", "codec")):
                    raise
                failure = error
    raise DataError(
        f"The file's text cannot be decoded ({failure}). Give its encoding, as in "
        f"{spell(encoding='latin-1')}."
    ) from failure


def _spellings(encoding: str | None) -> list[str | None]:
    """The name as given, then as iconv spells it, which knows fewer names than Python does."""
    try:
        name = codecs.lookup(encoding or "").name.replace("_", "-")
    except LookupError:
        return [encoding]
    return [encoding, _ICONV_NAMES.get(name, name).replace("iso8859", "iso-8859")]


def _table(load: Callable[..., Any], is_spss: bool) -> Table:
    with_codes = partial(load, user_missing=True) if is_spss else load
    _, about = with_codes(metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    declaring = list(about.missing_ranges) if is_spss else []
    frame, about = load()
    single = [name for name, stored in about.readstat_variable_types.items() if stored == "float"]
    table = Table(
        frame.astype({name: np.float32 for name in single if frame[name].dtype.kind == "f"}),
        value_labels=about.variable_value_labels,
        descriptions={name: text for name, text in about.column_names_to_labels.items() if text},
    )
    if declaring:
        codes, _ = with_codes(usecols=declaring, disable_datetime_conversion=True)
        for name in declaring:
            table.declared_missing[name] = np.flatnonzero(codes[name].notna() & frame[name].isna())
    return table

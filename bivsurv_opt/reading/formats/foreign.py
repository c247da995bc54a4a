"""The files of other programs, known by their first bytes and read by their own libraries."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats.frames import frame_table
from bivsurv_opt.reading.formats.source import Source
from bivsurv_opt.reading.formats.workbook import workbook_table
from bivsurv_opt.reading.options import Options, listed, spell
from bivsurv_opt.reading.table import Table


@dataclass(frozen=True)
class Format:
    """A binary format, the module that reads it and the extra that installs the module."""

    name: str
    signature: bytes
    module: str
    extra: str
    load: Callable[[Any, bytes, Options], Table]


def foreign_table(source: Source, options: Options) -> Table | None:
    """The table in a file of one of the `FORMATS`, or None if it is in none of them."""
    found = next((each for each in FORMATS if re.match(each.signature, source.head)), None)
    if found is None:
        return None
    for option, owner in (("sheet", "Excel"), ("table", "R")):
        if found.name != owner:
            options.forbid(f"{found.name} files", option)
    library = _library(found)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and classes, which are not read
            return found.load(library, source.content(), options)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # on a damaged file these libraries raise all manner of things
        raise DataError(
            f"This {found.name} file cannot be read ({type(error).__name__}: {error}). "
            "Get a new copy, or export it as CSV."
        ) from error


def _library(needed: Format) -> Any:
    try:
        return import_module(needed.module)
    except ImportError as error:
        package = needed.module.partition(".")[0]
        raise DataError(
            f"Reading {needed.name} files needs {package}. Run `pip install {package}`, or "
            f'`pip install ".[{needed.extra}]"` in the project\'s folder.'
        ) from error


def _parquet(parquet: Any, content: bytes, options: Options) -> Table:
    file = parquet.ParquetFile(BytesIO(content))
    layout = file.metadata
    limits.check_shape(layout.num_rows, layout.num_columns)
    size = sum(layout.row_group(k).total_byte_size for k in range(layout.num_row_groups))
    limits.check_bytes(size, "The file, once decompressed,")
    return frame_table(file.read())


def _arrow(feather: Any, content: bytes, options: Options) -> Table:
    return frame_table(feather.read_table(BytesIO(content)))


def _readstat(function: str, pyreadstat: Any, content: bytes, options: Options) -> Table:
    with TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(content)
        load = partial(getattr(pyreadstat, function), str(path), encoding=options.encoding)
        _, about = load(metadataonly=True)
        limits.check_shape(about.number_rows or 0, about.number_columns)
        frame, about = load()
    return Table(frame, value_labels=about.variable_value_labels)


def _r(rdata: Any, content: bytes, options: Options) -> Table:
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(pd.Series(days), unit="D").array,
        "POSIXct": lambda seconds, _: pd.to_datetime(pd.Series(seconds), unit="s").array,
    }
    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    stored = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding)
    objects = stored if isinstance(stored, dict) else {"data": stored}
    frames = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise DataError("The R file holds no data frame. Save one with saveRDS or write.csv.")
    name = next(iter(frames)) if options.table is None and len(frames) == 1 else options.table
    if name not in frames:
        raise DataError(
            f"The R file holds the data frames {listed(frames)}. "
            f"Choose one, as in {spell(table=next(iter(frames)))}."
        )
    return frame_table(frames[name])


FORMATS = (
    Format("Excel", rb"PK\x03\x04", "openpyxl", "excel", workbook_table),
    Format("Excel", rb"\xd0\xcf\x11\xe0", "xlrd", "excel", workbook_table),
    Format("Parquet", rb"PAR1\x15", "pyarrow.parquet", "parquet", _parquet),
    Format("Arrow", rb"ARROW1\0", "pyarrow.feather", "parquet", _arrow),
    Format("R", rb"RD[AX][23]\n|X\n\0\0\0|A\n[23]\n", "rdata", "r", _r),
    *(
        Format(name, signature, "pyreadstat", "stats", partial(_readstat, function))
        for name, signature, function in (
            ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta"),
            ("SPSS", rb"\$FL[23]@", "read_sav"),
            ("SAS", rb"\0{12}\xc2\xea\x81\x60", "read_sas7bdat"),
            ("SAS", rb"HEADER RECORD\*{7}LIB", "read_xport"),
        )
    ),
)

"""The files of other programs, known by their first bytes and read by their own libraries."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.formats.arrow import arrow_table, parquet_table
from bivsurv_opt.reading.formats.r_data import r_table
from bivsurv_opt.reading.formats.source import Source
from bivsurv_opt.reading.formats.statistical import statistical_table
from bivsurv_opt.reading.formats.workbook import workbook_table
from bivsurv_opt.reading.options import Options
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
            f"It is damaged, or holds something that {found.module.partition('.')[0]} does not "
            "know. If it opens in the program that wrote it, export the table as CSV."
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


FORMATS = (
    Format("Excel", rb"PK\x03\x04", "openpyxl", "excel", workbook_table),
    Format("Excel", rb"\xd0\xcf\x11\xe0", "xlrd", "excel", workbook_table),
    Format("Parquet", rb"PAR1\x15", "pyarrow.parquet", "parquet", parquet_table),
    Format("Arrow", rb"ARROW1\0", "pyarrow.feather", "parquet", arrow_table),
    Format("R", rb"RD[AX][23]\n|X\n\0\0\0|A\n[23]\n", "rdata", "r", r_table),
    *(
        Format(name, signature, "pyreadstat", "stats", partial(statistical_table, function))
        for name, signature, function in (
            ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta"),
            ("SPSS", rb"\$FL[23]@", "read_sav"),
            ("SAS", rb"\0{12}\xc2\xea\x81\x60", "read_sas7bdat"),
            ("SAS", rb"HEADER RECORD\*{7}LIB", "read_xport"),
        )
    ),
)

"""Tables in which a subject has several rows, though each row is read as an observation."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bivsurv_opt.arrays import Bools
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, distinct, is_unknown
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.names import ENDPOINTS, plain
from bivsurv_opt.reading.options import Options, listed, spell, spell_where
from bivsurv_opt.reading.table import Table

_NUMBER = "(id|identifier|no|nr|num|number|code|barcode|key|uuid)"
# In order of trust: CDISC's SUBJID is unique only within a study, and a record may be a mere row.
_SUBJECTS = (
    "usubjid",
    f".*(subj|subject|patient|participant|person|individual|donor){_NUMBER}|(pat|pt|ptn){_NUMBER}",
    "subj|subject|patient|participant|person|pid|mrn|(id|no)(subject|patient|pat)|medicalrecord.*",
    f"(cases?)?(case{_NUMBER}|(case)?submitterid)",
    ".*barcode",
    f"record{_NUMBER}",
    "id|id(no|nr|num|number)|pat",
)
_DEATH = re.compile(r"(?i)^(os|death|dth|died)$|overall survival|time to death")
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)  # which spreads a word over all 64 bits
_REDCAP = "(redcap)?(repeatinstrument|repeatinstance|eventname)"


def check_one_row_each(table: Table, layout: Layout, options: Options) -> None:
    """Refuse to pool endpoints, and warn of any other subject who is counted more than once."""
    if options.pair is not None:
        return
    names = table.called(*_SUBJECTS)
    if not names and table.called(_REDCAP):  # whose first column is the subject, by any name
        names = table.called(".*")[:1]
    names = [name for name in names if name not in layout.used()]
    subject = options.subject or next(iter(names), None)
    repeated = _repeated(table[subject]) if subject and not options.subject else None
    endpoints = table.called(*ENDPOINTS)
    if {*map(plain, endpoints)}.isdisjoint(map(plain, options.named_columns())):
        for name in endpoints:
            if repeated is not None or plain(name) == "paramcd":
                _refuse_pooling(table, name, subject or "NAME")
    if subject is not None and repeated is not None:
        first = table[subject].iloc[repeated.argmax()]
        warn(
            f"{subject} {first} has several rows ({table.locate(_equal(table[subject], first))}), "
            f"and each row was counted as a subject of its own; {repeated.sum():,} of the rows "
            f"repeat a subject. Merge each subject's rows with {spell(subject=subject)}, choose "
            f"one with {spell_where('NAME', 'VALUE')}, or pair two with "
            f"{spell(pair=subject, member='NAME')}."
        )


def _repeated(column: pd.Series) -> Bools | None:
    """The rows whose identifier has occurred before, if there are any."""
    try:
        if _surely_distinct(column):
            return None
        again = column.duplicated().to_numpy(copy=True)
    except (TypeError, ValueError, NotImplementedError):  # nested values, which are no identifiers
        return None
    if again.any():
        positions, cells = distinct(column[again])
        again[again] = np.array([not (c is None or is_unknown(c)) for c in cells])[positions]
    return again if again.any() else None


def _surely_distinct(column: pd.Series) -> bool:
    """Whether sorting shows that there is no repeat, which is far quicker than a search for one."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        keys = np.sort(column.to_numpy())
    elif isinstance(column.dtype, pd.StringDtype) and column.dtype.storage == "pyarrow":
        chunks = column.array.__arrow_array__().chunks
        keys = np.sort(np.concatenate([_fingerprints(chunk) for chunk in chunks if len(chunk)]))
    else:
        return False
    return bool((keys[1:] != keys[:-1]).all())


def _fingerprints(texts: Any) -> NDArray[np.uint64]:
    """A number for each text of an Arrow array, from its last 16 bytes. Equal texts share one."""
    _, offsets, letters = texts.cast("large_string").buffers()
    ends = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    padded = bytes(16) + letters[ends[0] : ends[-1]].to_pybytes()
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=1)  # one from every byte
    lengths, ends = np.diff(ends), ends[1:] - ends[0]
    keys = words[ends + 8] & _LAST_BYTES[np.minimum(lengths, 8)]
    if lengths.max() > 8:
        keys += (words[ends] & _LAST_BYTES[np.clip(lengths - 8, 0, 8)]).byteswap() * _ODD
    return np.asarray(keys)


def _equal(column: pd.Series, value: object) -> Bools:
    return column.isin([value]).to_numpy(dtype=bool)


def _refuse_pooling(table: Table, name: str, subject: str) -> None:
    spelled = {code(cell): cell for cell in distinct(table[name])[1]}
    if len(values := [cell for cell in spelled.values() if cell is not None]) > 1:
        # An endpoint of death must be the second of a pair.
        ordered = sorted(values, key=lambda cell: (bool(_DEATH.search(str(cell))), str(cell)))
        last = ordered[-1] if _DEATH.search(str(ordered[-1])) else ordered[1]
        pairing = spell(pair=subject, member=name, first=ordered[0], second=last)
        raise DataError(
            f"{name} holds several endpoints, {listed(values, 6)}, which must not be pooled. "
            f"Choose one, as in {spell_where(name, values[0])}. Or pair two, with no covariate, "
            f"as in {pairing}."
        )

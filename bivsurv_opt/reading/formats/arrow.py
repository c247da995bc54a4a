"""Parquet and Arrow files, measured before pyarrow unpacks them, since it sets no limit itself."""

import struct
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.reading import limits
from bivsurv_opt.reading.formats.frames import frame_table
from bivsurv_opt.reading.options import Options
from bivsurv_opt.reading.table import Table

_WIDTHS = {"INT32": 4, "FLOAT": 4, "INT64": 8, "DOUBLE": 8, "INT96": 12, "BYTE_ARRAY": 4}
_DICTIONARY_BATCH = 2


def parquet_table(parquet: Any, content: bytes, options: Options) -> Table:
    """The table in a Parquet file."""
    layout = parquet.read_metadata(BytesIO(content))
    groups = [layout.row_group(k) for k in range(layout.num_row_groups)]
    limits.check_shape(max(layout.num_rows, sum(g.num_rows for g in groups)), layout.num_columns)
    columns = [layout.schema.column(k) for k in range(layout.num_columns)]
    size = 0
    for group in groups:
        for position, column in enumerate(columns):
            # A value that repeats is stored once, so the stored size may be far below the real one.
            chunk, width = group.column(position), _WIDTHS.get(column.physical_type, column.length)
            size += max(chunk.total_uncompressed_size, chunk.num_values * max(width, 1))
    limits.check_bytes(size, limits.UNPACKED)
    # As a dictionary, a long text that repeats stays one text.
    nested = [each.name for each in layout.schema.to_arrow_schema() if each.type.num_fields]
    plain = [name for name in layout.schema.to_arrow_schema().names if name not in nested]
    texts = [c.path for c in columns if c.physical_type == "BYTE_ARRAY" and c.path in plain]
    file = parquet.ParquetFile(BytesIO(content), read_dictionary=texts)
    table = frame_table(file.read(plain if nested else None))
    for name in nested:  # no role takes lists or records, so they are left packed
        table.frame[name.strip()] = np.nan
        table.faults[name.strip()] = f"{name} holds nested values. Give one value a cell."
    return table


def arrow_table(feather: Any, content: bytes, options: Options) -> Table:
    """The table in an Arrow (Feather) file."""
    _check_batches(content)
    return frame_table(feather.read_table(BytesIO(content)))


def _check_batches(content: bytes) -> None:
    """Add up what the batches declare. The slots are those of Arrow's File.fbs and Message.fbs."""
    footer_end = len(content) - len(b"ARROW1") - 4
    footer = _Record.at(content, footer_end - _number("<i", content, footer_end))
    rows = size = 0
    for start, head, _ in footer.structs(2, "<qi4xq") + footer.structs(3, "<qi4xq"):
        has_marker = _number("<i", content, start) == -1  # as from version 0.15
        message = _Record.at(content, start + (8 if has_marker else 4))
        batch = message.record(2)
        if message.number(1, "<B") == _DICTIONARY_BATCH:
            batch = batch.record(1)
        else:
            rows += max(batch.number(0, "<q"), 0)
        # An array of nulls or of runs has a length, but need have no bytes.
        lengths = [max(length, 0) for length, _ in batch.structs(1, "<qq")]
        limits.check_shape(max(rows, *lengths, 0), len(lengths))
        is_compressed = batch.place(3) is not None
        for offset, length in batch.structs(2, "<qq"):
            has_prefix = is_compressed and length > 0
            size += max(
                _number("<q", content, start + head + offset) if has_prefix else 0, length, 0
            )
        limits.check_bytes(size, limits.UNPACKED)


class _Record(NamedTuple):
    """A FlatBuffers table, of which pyarrow shows nothing without unpacking what it describes."""

    content: bytes
    start: int

    @classmethod
    def at(cls, content: bytes, pointer: int) -> "_Record":
        return cls(content, pointer + _number("<I", content, pointer))

    def place(self, slot: int) -> int | None:
        directory, entry = self.start - _number("<i", self.content, self.start), 4 + 2 * slot
        is_listed = entry < _number("<H", self.content, directory)
        offset = _number("<H", self.content, directory + entry) if is_listed else 0
        return self.start + offset if offset else None

    def number(self, slot: int, layout: str) -> int:
        place = self.place(slot)
        return 0 if place is None else _number(layout, self.content, place)

    def record(self, slot: int) -> "_Record":
        if (place := self.place(slot)) is None:
            raise ValueError("a batch has no header")
        return _Record.at(self.content, place)

    def structs(self, slot: int, layout: str) -> list[tuple[int, ...]]:
        if self.place(slot) is None:
            return []
        start = self.record(slot).start
        size = _number("<I", self.content, start) * struct.calcsize(layout)
        return list(struct.iter_unpack(layout, self.content[start + 4 : start + 4 + size]))


def _number(layout: str, content: bytes, place: int) -> int:
    return int(struct.unpack_from(layout, content, place)[0])

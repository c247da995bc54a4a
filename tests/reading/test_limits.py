"""Input that is too large is refused before it fills the memory."""

import gzip
import io
import subprocess
import sys
import tracemalloc
import zipfile

import pytest

import bivsurv_opt as bs
from bivsurv_opt.reading import limits
from tests.reading.examples import CLEAN, FRAME, HEADER, read

UNDER_A_CAP = """
import resource, sys
from pathlib import Path
from bivsurv_opt import LimitError, read

in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**29,) * 2)
for path in sys.argv[1:]:
    try:
        read(path)
    except LimitError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_each_limit_holds_with_half_a_gibibyte_to_spare(tmp_path):
    for name, size in (("large", limits.MAX_BYTES + 1), ("lawful", 2**30)):
        with (tmp_path / name).open("wb") as sparse:
            sparse.truncate(size)
    block = gzip.compress(b"1,1,2,1\n" * 2**21)
    contents = {
        "packed": block * (limits.MAX_BYTES // 2**24 + 1),
        "long": gzip.compress(HEADER.encode()) + gzip.compress(b"1\n" * 10**6) * 101,
        "wide": b"x," * limits.MAX_COLUMNS + CLEAN.encode(),
        "ragged": b"x," * 10_000 + CLEAN.encode() + b"1\n" * 200_000,
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    paths = [tmp_path / name for name in ("large", *contents, "lawful")]
    command = [sys.executable, "-c", UNDER_A_CAP, *paths]
    messages = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    causes = ["4 GiB", "decompressed", "000 rows", "000 columns", "000 cells", "fit in memory"]
    for cause, message in zip(causes, messages.splitlines(), strict=True):
        assert cause in message


def test_an_endless_stream_is_cut_off(monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"1" * size

    monkeypatch.setattr(limits, "MAX_BYTES", 2**23)
    with pytest.raises(bs.LimitError, match="The input is over"):
        bs.read(Endless())


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_over_the_limit(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(bs.LimitError, match="cells"):
        bs.read(tmp_path / "book.xlsx")


def test_a_table_at_the_limit_is_read_and_one_past_it_is_bad_input_too(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert len(read(CLEAN)) == len(bs.read(FRAME)) == 3
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    for source in (io.StringIO(CLEAN), FRAME):
        with pytest.raises(bs.LimitError) as raised:
            bs.read(source)
        assert isinstance(raised.value, bs.DataError)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
@pytest.mark.parametrize("name", ["pairs.csv", "[Content_Types].xml"])
def test_no_more_of_a_zip_is_unpacked_than_it_declares(method, name):
    honest, false = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(honest, "w", method) as archive:
        archive.writestr("pairs.csv", HEADER + "1,1,2,1\n" * 10**5)
    assert read(honest.getvalue()).n == 10**5
    with zipfile.ZipFile(false, "w", method) as archive:
        archive.writestr(name, bytes(2**25))
        archive.getinfo(name).file_size = 100
    tracemalloc.start()
    try:
        with pytest.raises(bs.DataError, match="longer than the archive says"):
            read(false.getvalue())
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["to_feather", "to_parquet"])
def test_arrow_and_parquet_are_measured_before_they_are_unpacked(tmp_path, monkeypatch, method):
    pyarrow = pytest.importorskip("pyarrow")
    frame = FRAME.iloc[[0] * 200_000].reset_index(drop=True).assign(site="a")
    getattr(frame.astype({"site": "category"}), method)(tmp_path / "data", compression="zstd")
    assert (tmp_path / "data").stat().st_size < 2**20 and bs.read(tmp_path / "data").n == 200_000
    monkeypatch.setattr(limits, "MAX_BYTES", 2**22)
    allocated = pyarrow.total_allocated_bytes()
    with pytest.raises(bs.LimitError, match="decompressed") as raised:
        bs.read(tmp_path / "data")
    assert raised.traceback and pyarrow.total_allocated_bytes() < allocated + 2**20


def test_an_arrow_column_of_nulls_is_held_to_the_limit_on_rows(tmp_path, monkeypatch):
    feather, pyarrow = pytest.importorskip("pyarrow.feather"), pytest.importorskip("pyarrow")
    feather.write_feather(pyarrow.table({"time": pyarrow.nulls(10**6)}), tmp_path / "data")
    monkeypatch.setattr(limits, "MAX_ROWS", 10**5)
    monkeypatch.setattr(feather, "read_table", pytest.fail)
    with pytest.raises(bs.LimitError, match="rows"):
        bs.read(tmp_path / "data")

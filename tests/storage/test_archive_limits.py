"""A saved fit takes no more memory than it declares, and declares no more than it holds."""

import hashlib
import io
import json
import tracemalloc
import zipfile

import pytest
from numpy.lib import format as npy

import bivsurv_opt as bs


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_longer_than_declared_is_not_unpacked(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "a.fit", "w", method) as archive:
        archive.writestr("fit.json", bytes(2**24))
        archive.getinfo("fit.json").file_size = 100
    tracemalloc.start()
    try:
        with pytest.raises(bs.DataError, match="damaged"):
            bs.load(tmp_path / "a.fit")
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("<f8", (10**12,)), ("<f8", (10**30,)), ("<f8", (-1,)), ("<f8", (10**9, 0)), ("<U0", (99,))],
)
def test_an_impossible_array_shape_is_bad_data_even_under_a_right_checksum(tmp_path, dtype, shape):
    array = io.BytesIO()
    npy.write_array_header_1_0(array, {"descr": dtype, "fortran_order": False, "shape": shape})
    manifest = json.dumps({"format": "bivsurv-fit", "version": 1, "a": {"$array": "arrays/0.npy"}})
    digest = hashlib.sha256(array.getvalue() + manifest.encode()).hexdigest()
    with zipfile.ZipFile(tmp_path / "a.fit", "w") as archive:
        archive.writestr("arrays/0.npy", array.getvalue())
        archive.writestr("fit.json", manifest)
        archive.writestr("sha256.txt", digest)
    with pytest.raises(bs.DataError, match="shape"):
        bs.load(tmp_path / "a.fit")


def test_a_fit_is_saved_and_opened_under_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    bs.Campbell(bs.datasets.load_skin_grafts()).solve().save("~/a.fit")
    assert (tmp_path / "a.fit").is_file() and bs.load("~/a.fit").sample.n == 11


@pytest.mark.parametrize("count", [2 * 10**6, 2 * 10**7])
def test_a_manifest_of_very_many_empty_lists_is_refused_before_it_is_parsed(tmp_path, count):
    with zipfile.ZipFile(tmp_path / "a.fit", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("fit.json", b"[" + b"[]," * count + b"[]]")
    with pytest.raises(bs.LimitError, match="no saved fit of its size"):
        bs.load(tmp_path / "a.fit")

"""Atomic writes, and tables that are safe to open in a spreadsheet."""

import csv
import errno
import io
import os

import pandas as pd
import pytest

from bivsurv_opt.errors import DataError
from bivsurv_opt.files import replacing, write_table

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.fit"
    path.write_bytes(b"old")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_old_file_stands_until_the_new_one_is_whole(old):
    with replacing(old) as stream, io.TextIOWrapper(stream, encoding="utf-8") as text:
        text.write("new")
        text.flush()
        assert old.read_bytes() == b"old"
    assert contents(old.parent) == {"old.fit": b"new"}


def test_an_interrupt_leaves_the_old_file_and_nothing_else(old):
    with pytest.raises(KeyboardInterrupt), replacing(old) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert contents(old.parent) == {"old.fit": b"old"}


def test_a_full_disk_leaves_the_old_file_and_nothing_else(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"), replacing(old) as stream:
        stream.write(b"new")
    assert contents(old.parent) == {"old.fit": b"old"}


def test_a_missing_folder_is_reported_under_the_name_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as raised, replacing(tmp_path / "absent" / "new.fit"):
        pass
    assert raised.value.filename.endswith("new.fit")


@posix_only
def test_a_new_file_has_the_usual_permissions_and_an_old_one_keeps_its_own(old):
    with replacing(new := old.with_name("new.fit")):
        pass
    assert new.stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    with replacing(old):
        pass
    assert old.stat().st_mode & 0o777 == 0o640


@posix_only
def test_a_link_keeps_pointing_at_the_file(old):
    (link := old.with_name("link")).symlink_to(old)
    with replacing(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert old.read_bytes() == b"new"


@posix_only
def test_a_pipe_is_not_replaced_even_through_a_link(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "link").symlink_to(pipe)
    for path in (pipe, link):
        with pytest.raises(DataError, match="not an ordinary file"), replacing(path):
            pass
    assert pipe.is_fifo() and len(list(tmp_path.iterdir())) == 2


@posix_only
def test_a_tilde_is_the_home_folder(old, monkeypatch):
    monkeypatch.setenv("HOME", str(old.parent))
    with replacing("~/old.fit") as stream:
        stream.write(b"new")
    assert contents(old.parent) == {"old.fit": b"new"}


@posix_only
@pytest.mark.parametrize("number", [errno.EPERM, errno.ENOTSUP])
def test_where_chmod_is_refused_a_private_file_is_replaced_and_stays_so(old, monkeypatch, number):
    def refused(*_, **__):
        raise OSError(number, os.strerror(number))

    old.chmod(0o600)
    monkeypatch.setattr(os, "chmod", refused)
    with replacing(old) as stream:
        stream.write(b"new")
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"new", 0o600)


def written(frame, folder):
    write_table(frame, folder / "table.csv")
    with (folder / "table.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+1", "@SUM(A1)", " =1", "\t1"])
def test_formulas_stay_text_in_cells_and_headers(tmp_path, text, dtype):
    frame = pd.DataFrame({text: [text]}, dtype=dtype)
    assert written(frame, tmp_path) == [[f"'{text}"]] * 2
    assert frame.iloc[0, 0] == text


@pytest.mark.parametrize(
    ("text", "inert"),
    [("a;=1+1", "a;'=1+1"), ("=a; @b\t-c", "'=a;' @b\t'-c"), ('a;"=1', "a;'\"=1"), ("a;b", "a;b")],
)
def test_a_formula_after_another_separator_stays_text(tmp_path, text, inert):
    assert written(pd.DataFrame({text: [text]}), tmp_path) == [[inert]] * 2


def test_a_carriage_return_cannot_begin_a_row(tmp_path):
    assert written(pd.DataFrame({"a": ["x\r=1"]}), tmp_path) == [["a"], ["x\n'=1"]]


def test_numbers_stay_numbers_with_all_their_digits(tmp_path):
    frame = pd.DataFrame({"a": [-0.1 - 0.2, -float("inf")], "é": [-1, "-2.5e-3"]})
    rows = [["a", "é"], ["-0.30000000000000004", "-1"], ["-inf", "-2.5e-3"]]
    assert written(frame, tmp_path) == rows


def test_only_a_named_index_is_written(tmp_path):
    frame = pd.DataFrame({"dual": [1]}, index=["=a"])
    assert written(frame, tmp_path) == [["dual"], ["1"]]
    assert written(frame.rename_axis("at"), tmp_path) == [["at", "dual"], ["'=a", "1"]]

"""A column that cannot be converted matters only when it is asked for."""

from io import BytesIO

import pytest

from tests.reading.examples import FRAME, assert_same, quietly, refusal, saved


@pytest.mark.parametrize("file", ["parquet", "feather", None])
def test_nested_text_and_a_far_date_in_arrow_data(file):
    arrow = pytest.importorskip("pyarrow")
    odd = {
        "drugs": arrow.array([["a"], ["b", "c"], []]),
        "site": arrow.array([{"name": "x"}, {"name": "y"}, None]),
        "seen": arrow.array([1, 99_999_999, None], arrow.date32()),
    }
    table = arrow.table({**FRAME, **odd})

    def source():
        if file is None:
            return table
        size = {"row_group_size" if file == "parquet" else "chunksize": 2}
        library = pytest.importorskip(f"pyarrow.{file}")
        write = library.write_table if file == "parquet" else library.write_feather
        write(table, stream := BytesIO(), **size)
        return BytesIO(stream.getvalue())

    assert_same(quietly(source()))
    assert all(refusal(source(), group=name).startswith(name) for name in odd)


def test_a_record_in_a_polars_frame():
    polars = pytest.importorskip("polars")
    columns = FRAME.to_dict("list") | {"site": [{"name": "x", "size": 1}] * 3}
    assert_same(quietly(polars.DataFrame(columns)))


@pytest.mark.parametrize(
    ("writer", "layout"), [("write_dta", "%td"), ("write_sav", "DATE11"), ("write_xport", "DATE9.")]
)
def test_a_date_out_of_range_in_a_statistics_package(tmp_path, writer, layout):
    rows = FRAME.assign(seen=[1.0, 1e15, 2.0])
    path = saved(writer, rows, tmp_path, variable_format={"seen": layout})
    assert quietly(path).left[1].tolist() == FRAME.time2.tolist()
    assert "seen cannot be read" in refusal(path, group="seen")


def test_text_in_another_encoding(tmp_path):
    path = saved("write_dta", FRAME.assign(remark=["a", "b", "cafQ"]), tmp_path)
    path.write_bytes(path.read_bytes().replace(b"cafQ", b"caf\xe9"))
    assert_same(quietly(path))

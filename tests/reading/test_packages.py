"""What spreadsheets and statistics packages leave in their files."""

import io
import re
import zipfile
from math import inf

import pandas as pd
import pytest

import bivsurv_opt as bs
from bivsurv_opt.samples.labels import coded
from tests.reading.examples import FILES, IN_FILES, assert_same, noted, read, refusal, saved

INTERVALS = [["left1", "right1", "left2", "right2"], [0, 1, 0, 1]]


def workbook(rows, old="", new=""):
    """A workbook in whose sheet's XML the pattern `old` has been replaced."""
    book, plain, edited = pytest.importorskip("openpyxl").Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if old and name.endswith("sheet1.xml"):
                content, count = re.subn(old.encode(), new.encode(), content)
                assert count == 1
            target.writestr(name, content)
    return io.BytesIO(edited.getvalue())


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#VALUE!", "#NAME?"])
def test_a_spreadsheet_error_is_no_open_end_label_or_censoring(error):
    message = f"the spreadsheet error {error} in row 2"
    assert message in refusal(workbook([*INTERVALS, [1, error, 0, 1]]))
    rows = [["time", "event", "covariate"], [1, "dead", "a"]]
    assert message in refusal(workbook([*rows, [1, error, "a"]]), event_value="dead")
    assert message in refusal(workbook([*rows, [1, "dead", error]]))
    assert bs.read(workbook([*INTERVALS, [1, 2, 0, 1, error]])).n == 2


@pytest.mark.parametrize("cell", ["<c r='B3'><f>A3+1</f><v/></c>", "<c t='str'><f>A3+1</f></c>"])
def test_a_formula_with_no_stored_value_is_refused(cell):
    book = workbook([*INTERVALS, [1, 2, 0, 1]], '<c r="B3".*?</c>', cell)
    assert "right1 holds a formula with no stored value in row 2" in refusal(book)


@pytest.mark.parametrize(
    ("cell", "end"),
    [("<c r='B3'><f>A3+1</f><v>2</v></c>", 2), ("<c r='B3' t='str'><f>T(0)</f><v></v></c>", inf)],
)
def test_the_stored_value_of_a_formula_is_read(cell, end):
    book = workbook([*INTERVALS, [1, 9, 0, 1]], '<c r="B3".*?</c>', cell)
    assert bs.read(book).right[0].tolist() == [1, end]


@pytest.mark.parametrize("declared", ["A1:AMJ1048576", "A1"])
def test_the_declared_size_of_a_sheet_is_not_believed(declared):
    assert bs.read(workbook(INTERVALS, 'ref="A1:D2"', f'ref="{declared}"')).n == 1


def test_the_old_format_of_excel_is_read():
    pytest.importorskip("xlrd")
    assert_same(bs.read(FILES / "pairs.xls", sheet="Pairs"), IN_FILES)
    assert bs.read(FILES / "pairs.xls", sheet="Dates").left[0].tolist() == [30]
    assert "#DIV/0! in row 2" in refusal(FILES / "pairs.xls", sheet="Errors")


def test_a_sas_data_set_is_read_with_its_dates():
    pytest.importorskip("pyreadstat")
    path = FILES / "pairs.sas7bdat.gz"
    assert_same(bs.read(path), IN_FILES)
    roles = {"end": "seen", "event": "event2", "covariate": "time1"}
    assert bs.read(path, columns=roles).left[0].tolist() == [3, 6, 7]


def test_a_user_missing_end_is_open_and_noted(tmp_path):
    columns = {"left1": [1, 2, 3], "right1": [None, 99, 4], "left2": [0] * 3, "right2": [1] * 3}
    sample = bs.read(saved("write_sav", columns, tmp_path, missing_ranges={"right1": [99]}))
    assert sample.right[0].tolist() == [inf, inf, 4]
    assert noted(sample, "right1 has a user-missing or unknown value in row 2,")


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "ISO-8859-1", "cp1252", "L1"])
def test_pythons_names_of_encodings_serve_for_stata(encoding):
    pytest.importorskip("pyreadstat")
    file = io.BytesIO()
    pd.DataFrame({"t": [1], "d": [1], "covariate": ["é"]}).to_stata(file, version=114)
    assert read(file.getvalue(), encoding=encoding).levels.tolist() == ["é"]
    assert "--encoding" in refusal(io.BytesIO(file.getvalue()), encoding="klingon")


def test_a_covariates_labels_stand_for_its_codes_in_a_saved_fit_too(tmp_path):
    columns = {"time": [1, 2, 3], "event": [1] * 3, "stage": [1, 2, 2], "age": [5, 6, 7]}
    labels = {"stage": {1: "Mild", 2: "Grave"}}
    path = saved("write_dta", columns, tmp_path, variable_value_labels=labels)
    bs.Ren(bs.read(path, columns={"covariate": "stage"})).solve().save(tmp_path / "a.fit")
    fit = bs.load(tmp_path / "a.fit")
    assert coded(fit.sample, ["Grave", 1, -inf]).tolist() == [2, 1, -inf]
    assert fit.survival(0, coded(fit.sample, "Mild")) == pytest.approx(2 / 3)
    with pytest.raises(bs.DataError, match="no label 'mid'"):
        coded(fit.sample, "mid")
    vectors = bs.read(path, columns={"covariate": ["age", "stage"]})
    assert coded(vectors, [[6, "Mild"], [5, 2]]).tolist() == [[6, 1], [5, 2]]

"""Delimited text, however it was saved."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

import bivsurv_opt as bs
from tests.reading.examples import CLEAN, HEADER, assert_same, noted, read

LINES = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LABELS = "time,event,covariate\n1,1,{}\n2,0,b\n"


def each_line(template):
    return "".join(template.format(line) for line in LINES)


def with_row_names(header, sep=","):
    rows = [header, *(f'"{k}",{line}' for k, line in enumerate(LINES[1:], 1))]
    return "\n".join(rows).replace(",", sep)


SPELLINGS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "Windows line ends": each_line("{}\r\n"),
    "old Mac line ends": each_line("{}\r"),
    "doubled returns": each_line("{}\r\r\n"),
    "DOS end of file": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": each_line("  {} \n").replace(",", "   "),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands spaces": EUROPEAN.replace("1200", "1\u202f200,0"),
    "thousands commas": CLEAN.replace("1200", '"1,200.00"'),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "full-width digits": CLEAN.replace("1.5,1", "１．５,１"),
    "exponents": CLEAN.replace("1200", "1.2E+03"),
    "quotes": each_line('"{}"\n').replace(",", '","'),
    "quoted decimal commas": each_line('"{}"\n').replace(",", '","').replace(".", ","),
    "stray spaces": each_line(" {}\u00a0\n").replace(",", " , "),
    "capitals": CLEAN.upper(),
    "units": CLEAN.replace("time1", "Time 1 (days)"),
    "title": 'Time, event, and "more\n\nExported 1.2.2020\n' + CLEAN,
    "padded title": "Trial;;;\n;;;\n" + EUROPEAN,
    "empty rows": "\n" + each_line("{}\n\n,,,\n , , , \n"),
    "trailing separators": each_line("{},\n"),
    "trailing separators in rows": HEADER + "".join(f"{line},\n" for line in LINES[1:]),
    "write.csv": with_row_names('"",' + LINES[0]),
    "write.table": with_row_names(LINES[0], sep=" "),
    "numpy.savetxt": "# " + CLEAN.replace(",", " "),
    "remarks": each_line('{},"a, ""b""\nc"\n'),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_an_ordinary_file_reads_like_a_clean_one(text, tmp_path):
    (tmp_path / "pairs.csv").write_bytes(text.encode())
    assert_same(bs.read(tmp_path / "pairs.csv"))
    assert_same(read(text))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_common_encodings_are_recognised(encoding):
    assert_same(read(("Étude – 2020\n" + CLEAN).encode(encoding)))
    assert read(LABELS.format("é").encode(encoding)).levels.tolist() == ["b", "é"]


def test_an_accent_is_one_letter_however_it_is_stored():
    assert read("t,d,covariate\n1,1,é\n2,1,e\u0301\n").levels.tolist() == ["é"]


def test_a_label_in_an_assumed_code_page_gets_a_warning_and_the_option_settles_it():
    content = LABELS.format("да").encode("cp1251")
    with pytest.warns(bs.BivsurvWarning, match="--encoding"):
        read(content)
    assert read(content, encoding="cp1251").levels.tolist() == ["b", "да"]


def zipped(*contents):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return stream.getvalue()


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression_is_undone_and_a_cut_file_is_refused(compress):
    content = compress(CLEAN.encode())
    assert_same(read(content))
    with pytest.raises(bs.DataError, match="damaged"):
        read(content[:-9])


def test_an_archive_of_several_files_is_refused():
    with pytest.raises(bs.DataError, match=r"0\.csv and 1\.csv"):
        read(zipped(CLEAN, CLEAN))


def test_paths_streams_and_standard_input_agree(tmp_path, monkeypatch):
    path = tmp_path / "misnamed.xlsx"
    path.write_text(CLEAN)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    for source in (path, str(path), io.StringIO("\ufeff" + CLEAN), "-"):
        assert_same(bs.read(source))


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent.csv", "absent.csv"), (".", "Cannot read"), (CLEAN, "StringIO")],
)
def test_a_string_that_names_no_file_is_refused(name, message):
    with pytest.raises(bs.DataError, match=message):
        bs.read(name)


def test_a_url_is_not_followed(tmp_path):
    (tmp_path / "pairs.csv").write_text(CLEAN)
    with pytest.raises(bs.DataError, match="Only local files"):
        bs.read((tmp_path / "pairs.csv").as_uri())


@pytest.mark.parametrize("sep", [";", "\t"])
@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_a_mark_before_three_digits_needs_the_decimal_option(sep, mark, other):
    text = (HEADER + "1_500,1,968,1\n").replace(",", sep).replace("_", mark)
    with pytest.raises(bs.DataError, match=r"1.500.* in time1.*decimal=.*--decimal"):
        read(text)
    assert read(text, decimal=mark).left[0, 0] == 1.5
    assert read(text, decimal=other).left[0, 0] == 1500


def test_a_comma_separated_file_has_decimal_points_unless_it_shows_otherwise():
    assert read(HEADER + "1.500,1,968,1\n").left[0, 0] == 1.5
    assert read(HEADER + '1.500,1,"9,5",1\n').left[0, 0] == 1500
    with pytest.warns(bs.BivsurvWarning, match="thousands mark"):
        assert read(HEADER + '"1,500",1,968,1\n').left[0, 0] == 1500


def test_a_decimal_comma_far_down_the_file_governs_the_rows_above_it():
    text = "t1;d1;t2;d2\n1.500;1;2;1\n" + "1;1;2;1\n" * 300_000 + "2,5;1;2;1\n"
    assert read(text).left[0, [0, -1]].tolist() == [1500, 2.5]


def test_notes_say_how_the_text_was_read():
    sample = read("Trial\n" + EUROPEAN)
    assert all(noted(sample, words) for words in ("semicolons", "line 2", "decimal comma"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEADER, "empty"),
        ("1,1,2,1\n3,1,4,0\n", "columns found"),
        (b"\x89PNG\0\0\1\2\3", "neither text"),
        (HEADER + "1,1,2,1\n2 days,1,2,1\n", r"time1 is not a number \('2 days'\) in row 2"),
        (HEADER + "1,1,2,1\n1_0,1,2,1\n", "not a number"),
        (HEADER + "TRUE,1,2,1\n", "not a number"),
        (HEADER + "1,1,2,1\n2,1,0,1,1\n", "Line 3 has 5 fields"),
        (HEADER + "2,1,1,2,1\n3,1,0,4,1\n", "Line 2 has 5 fields"),
        (HEADER + "1,1,2,1\n" * 500 + "2,1,0,1,1\n", "Line 502 has 5 fields"),
        (HEADER + '1,1,2,1\n"2,1,1,1\n', "quotation mark"),
        ('t1,d1,t2,d2,remark\n1,1,2,1,"\n2,1,2,1,a\n3,1,2,1,"\n', "takes in whole rows"),
        ("t1;d1;t2;d2\n1.5;1;2,5;1\n", "decimal point but.*decimal comma"),
        ("t1,d1,t2,d2,t1\n1,1,2,1,3\n", "Several columns are called t1"),
        (CLEAN + "NA,NA,NA,NA\n", "missing: time1 in row 4"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_faulty_text_is_refused_with_its_cause(text, message):
    with pytest.raises(bs.DataError, match=message):
        read(text)


def test_a_short_row_is_not_silently_an_open_interval():
    with pytest.warns(bs.BivsurvWarning, match="fewer fields.*line 3"):
        read("L1,R1,L2,R2\n1,2,3,4\n1,2,3")


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"sep": "::"},
        {"decimal": "x"},
        {"closed": "left"},
        {"closed": "both"},
        {"sheet": "a"},
        {"table": "a"},
        {"dayfirst": "perhaps"},
        {"columns": ["a"]},
    ],
    ids=str,
)
def test_a_bad_or_idle_option_is_named_in_both_spellings(options):
    [name] = options
    with pytest.raises(bs.DataError, match=f"{name}=.*--{name.rstrip('s')}"):
        read(CLEAN, **options)


@pytest.mark.parametrize("rows_before", [2**17, 2**20])
def test_a_long_row_is_refused_where_the_parser_begins_a_block(tmp_path, rows_before):
    path = tmp_path / "pairs.csv"
    path.write_text(HEADER + "1,1,2,1\n" * rows_before + "2,1,0,1,1\n" + "1,1,2,1\n" * 9)
    with pytest.raises(bs.DataError, match=f"Line {rows_before + 2} has 5 fields"):
        bs.read(path)

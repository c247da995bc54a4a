"""Whatever the input, the outcome is a sound `Sample` or a `DataError`."""

from hypothesis import given, settings
from hypothesis import strategies as st

import bivsurv_opt as bs
from tests.reading.examples import CLEAN, read

SEEDED = settings(max_examples=400, derandomize=True, deadline=None, database=None)

EYES = {"pair": "id", "member": "eye", "first": "l"}
EPISODES = {"pair": "id", "member": "k", "successive": True}
EITHER = {"columns": {"time": ["a", "b"]}, "subject": "id"}
TABLES = [
    (CLEAN, {}),
    ("t1,t2\n1+,2\n3,4+\n", {}),
    ("L1,R1,L2,R2,weight\n0,1,2,,1\n1,2,,3,2\n", {}),
    ("t1,d1,t2,d2,censor1,censor2\n1,1,2,0,3,2\n2,0,1,1,2,4\n", {}),
    ("time,cnsr,covariate1,covariate2\n1,0,a,2\n2,1,b,3\n", {}),
    ("entry,end,status,covariate\n31/01/2020,2020-03-01,dead,1\n1/2/2020,1MAR2020,alive,2\n", {}),
    ("id,eye,time,event,weight\n1,l,1,1,1\n1,r,2,0,1\n2,r,3,1,2\n2,l,4,1,2\n", EYES),
    (
        "id,dob,entry,end1,end2,last_seen\n1,1950-01-01,2000-01-01,,2003-01-01,2002-01-01\n1,,,2001-01-01,,2003-01-01\n",
        {"subject": "id", "late_entry": True},
    ),
    ("id,k,start,stop,event\n1,1,1,2,1\n1,2,2,5,0\n2,1,0,4,0\n", EPISODES | {"late_entry": True}),
    ("id,k,time,event\n1,1,2,1\n1,2,5,0\n2,1,4,0\n", EPISODES),
    ("id,a,b,status,covariate\n1,3,--,dead,x\n1,--,2,dead,x\n2,--,9,alive,y\n", EITHER),
    (
        "entry,left1,right1,event1,time2,event2\n0,1,1,0,3,1\n1,1,2,1,4,0\n",
        {"late_entry": True, "drop_before_entry": True},
    ),
    ("id,avalu,aval,cnsr\n1,days,3,0\n1,weeks,2,1\n", {"pair": "id"}),
]
STARTS = [
    b"",
    b"\xff\xfe",
    b"\x1f\x8b",
    b"PK\3\4",
    b"PAR1\x15",
    b"<stata_dta>",
    b"$FL2@",
    b"RDX3\n",
]
STARTS += [b"\xd0\xcf\x11\xe0", b"X\n\0\0\0", b"sep=", CLEAN.encode()]
ODD_CELLS = ["", "NA", "inf", "-inf", "-1", "0", "2", "1e999", "1e308", "9" * 400, "1,5", "1.500"]
ODD_CELLS += ["3+", "TRUE", "yes", '"', "\r", "\n", "\t", " ", "time1", "٣", "²", "9999-12-31"]
ODD_CELLS += ["0001-01-01 25:00", "2020-01-01 10:00 XYZ", "1/2/03", "20200101"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "drop_missing": st.booleans(),
        "keep_unpaired": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "dayfirst": st.booleans(),
    },
)


@st.composite
def mangled_tables(draw):
    text, options = draw(st.sampled_from(TABLES))
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(draw(st.integers(1, 3))):
        row = rows[draw(st.integers(0, len(rows) - 1)) - 1]
        start = draw(st.integers(0, len(row) - 1))
        removed, added = draw(st.sampled_from([(1, 1), (1, 1), (1, 1), (0, 1), (len(row) > 1, 0)]))
        row[start : start + removed] = [
            draw(st.sampled_from(ODD_CELLS) | st.text(max_size=4))
        ] * added
    sep = draw(st.sampled_from(",;\t "))
    return "\n".join(map(sep.join, rows)), options | draw(OPTIONS)


def outcome_is_sound(content, **options):
    try:
        sample = read(content, **options)
    except bs.DataError as error:
        return bool(str(error))
    return len(sample) > 0 and (sample.left <= sample.right).all() and (sample.weights > 0).all()


@SEEDED
@given(st.sampled_from(STARTS), st.binary(max_size=200))
def test_arbitrary_bytes_give_a_sample_or_a_data_error(start, rest):
    assert outcome_is_sound(start + rest)


@SEEDED
@given(mangled_tables())
def test_mangled_tables_give_a_sample_or_a_data_error(mangled):
    text, options = mangled
    assert outcome_is_sound(text, **options)

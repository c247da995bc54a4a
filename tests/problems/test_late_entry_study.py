"""The study of late entry, at sizes that only show that it works."""

from problems import late_entry_study


def test_ignoring_entry_is_worse_than_either_way_of_allowing_for_it():
    errors = late_entry_study.errors("clayton", 400, 2)
    assert max(errors["sieve"], errors["own margins"]) < 0.08 < errors["ignoring entry"]


def test_the_coverage_of_each_quantity_is_printed(capsys):
    late_entry_study.main(["--coverage", "--sizes", "60", "--samples", "2", "--families", "early"])
    assert "late joint" in capsys.readouterr().out

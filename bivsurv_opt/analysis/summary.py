"""An analysis as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from bivsurv_opt.analysis.methods import certificate_line, level_text
from bivsurv_opt.analysis.names import added_constraints
from bivsurv_opt.analysis.panels import Column, Figure, Panel, Panels, p_value_text
from bivsurv_opt.analysis.resampled import Draws, draws_in_words
from bivsurv_opt.analysis.rows import Hypothesis
from bivsurv_opt.estimates.fit import Fit

WIDTH = 100
MOST_COLUMNS = 12  # of groups in a table, and as many again of differences
MOST_TESTS = 24
MORE = "The table and the report also have the groups' differences in these quantities."


def summary_text(panels: Panels, reason: str | None, draws: Draws, unit: str | None) -> str:
    """The sample, the tables, the tests, and a line each on the intervals and the certificate."""
    estimate, answers = panels.estimate, panels.answers
    sample = estimate.sample
    subject = f"{sample.in_words()}: {', '.join(sample.names)}"
    heading = [f"{subject}. Times are in {unit}." if unit else subject, reason, sample.population()]
    every = [panel for panel in panels if panel.columns]
    shown = [each if each.topic == "survival" else _without_differences(each) for each in every]
    sections = [
        _wrapped(heading),
        *(_panel_lines(panel) for panel in shown if panel.topic == "survival"),
        _test_lines(answers.tests),
        *(_panel_lines(panel) for panel in shown if panel.topic != "survival"),
        _wrapped(
            [
                *answers.notes,
                MORE * (shown != every),
                _sources(panels, draws),
                certificate_line(estimate),
            ]
        ),
    ]
    if isinstance(estimate, Fit) and (names := added_constraints(estimate)):
        duals = (f"Constraint {estimate.optimum.in_words(name)}" for name in names)
        sections.append(_wrapped([*duals, *estimate.dual_warnings.values()]))
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _without_differences(panel: Panel) -> Panel:
    return panel._replace(columns=[each for each in panel.columns if not each.is_difference])


def _sources(panels: Panels, draws: Draws) -> str:
    method = panels.estimate.method
    rows = (row for row in panels.answers.rows if row.method != "count")
    sources = dict.fromkeys(row.method.partition(",")[0] for row in rows)
    standard = ", ".join(each for each in sources if not each.endswith(method))
    parts = " and ".join(filter(None, [standard, f"the {method} fit"]))
    resampled = "" if draws is None else f" ({draws_in_words(draws)})"
    return f"{level_text(panels.asked.alpha)} intervals, from {parts}{resampled}."


def _wrapped(sentences: Iterable[str | None]) -> list[str]:
    return [
        line
        for sentence in filter(None, sentences)
        for line in textwrap.wrap(sentence, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    ]


def _panel_lines(panel: Panel) -> list[str]:
    """Columns that do not fit go below the others, and differences start a run of their own."""
    kinds = [[c for c in panel.columns if c.is_difference == kind] for kind in (False, True)]
    shown = [each[:MOST_COLUMNS] for each in kinds]
    room = WIDTH - max(map(len, [panel.heading, *panel.labels]))
    is_narrow = sum(map(_width, panel.columns)) <= room
    lines: list[str] = []
    for run in [panel.columns] if is_narrow else [r for each in shown for r in _runs(each, room)]:
        texts = [[column.heading, *map(_figure_text, column.figures)] for column in run]
        rows = zip([panel.heading, *panel.labels], *texts, strict=True)
        filled = [row for k, row in enumerate(rows) if not k or any(row[1:])]
        lines += ["", *_aligned(filled)]
    if rest := len(panel.columns) - sum(map(len, shown)):
        lines.append(f"The table and the report have {rest:,} more groups and differences.")
    return lines[1:]


def _runs(columns: list[Column], room: int) -> Iterator[list[Column]]:
    run: list[Column] = []
    for column in columns:
        if run and sum(map(_width, [*run, column])) > room:
            yield run
            run = []
        run.append(column)
    if run:
        yield run


def _width(column: Column) -> int:
    return 2 + max(map(len, [column.heading, *map(_figure_text, column.figures)]))


def _figure_text(figure: Figure) -> str:
    ends = ", ".join(figure.ends).replace("not reached", "none")
    return f"{figure.text} ({ends})" if ends else figure.text


def _test_lines(tests: Sequence[Hypothesis]) -> list[str]:
    rows = [
        (each.hypothesis, each.method, statistic_text(each), p_value_text(each.p_value))
        for each in tests[:MOST_TESTS]
    ]
    lines = _aligned([("Null hypothesis", "test", "statistic", "p"), *rows]) if rows else []
    if rest := len(tests) - len(rows):
        lines.append(f"The table of tests and the report have {rest:,} more.")
    return lines


def statistic_text(test: Hypothesis) -> str:
    """A chi-squared statistic with its degrees of freedom, or a normal one."""
    return (
        f"z = {test.statistic:z.2f}" if test.df is None else f"{test.statistic:.2f}, {test.df} df"
    )


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

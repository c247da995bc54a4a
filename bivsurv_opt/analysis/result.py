"""What `analyze` returns."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

import pandas as pd

from bivsurv_opt.analysis.methods import paragraph
from bivsurv_opt.analysis.panels import Panels
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.resampled import Draws
from bivsurv_opt.analysis.rows import Answers, Hypothesis, Row
from bivsurv_opt.analysis.summary import summary_text
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.summary_text import Summary
from bivsurv_opt.markup import titled_text


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A study's estimates with their intervals, and its tests. `analyze` makes one.

    Attributes
    ----------
    fit : Fit
        The joint fit, with its certificate and any duals.
    reason : str or None
        Why its estimator was chosen, unless the user chose it.
    warnings : tuple of str
        What was warned of while the answers were worked out.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> result = bs.analyze(bs.datasets.load_skin_grafts())
    >>> list(result.table.columns)
    ['quantity', 'lifetime', 'group', 'time', 'estimate', 'lower', 'upper', 'method']
    """

    fit: Estimate
    reason: str | None
    warnings: tuple[str, ...]
    _asked: Questions
    _answers: Answers
    _draws: Draws

    @property
    def table(self) -> pd.DataFrame:
        """A row for each estimate: quantity, lifetime, group, time, estimate, lower, upper, method.

        `lifetime` counts from 1, and is missing for a joint quantity. `group` is a label, a
        difference such as ``"B - A"``, or missing. A median or a limit that is not reached is
        infinite. A count is its own lower and upper limit.
        """
        rows = (row._replace(group=row.group and str(row.group)) for row in self._answers.rows)
        table = pd.DataFrame(rows, columns=list(Row._fields)).drop(columns="is_constrained")
        return table.astype({"lifetime": "Int64", "group": object, "time": float})

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each test: hypothesis, lifetime, statistic, df, p_value and method.

        A statistic is chi-squared if it has degrees of freedom, and otherwise standard normal.
        """
        table = pd.DataFrame(self._answers.tests, columns=list(Hypothesis._fields))
        return table.astype(
            {"lifetime": "Int64", "df": "Int64", "statistic": float, "p_value": float}
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What the rows mean or leave out, such as the period that Kendall's tau describes."""
        return tuple(filter(None, [self.fit.sample.population(), *self._answers.notes]))

    @cached_property
    def methods(self) -> str:
        """A paragraph for a paper, which names the estimators, intervals, tests and software."""
        return paragraph(self.fit, self._asked, self._answers, self._draws)

    def summary(self, unit: str | None = None) -> Summary:
        """Give the answers as plain text.

        Parameters
        ----------
        unit : str, optional
            The unit of time, such as ``"months"``, to be named in the heading.

        Returns
        -------
        str
            The tables, the tests, and one line on the certificate. Any constraints that were added
            have a line each, with their duals.

        Examples
        --------
        >>> import bivsurv_opt as bs
        >>> print(bs.analyze(bs.datasets.load_skin_grafts()).summary())
        11 right-censored pairs: ...
        """
        return Summary(summary_text(panels_of(self), self.reason, self._draws, unit))

    def write_report(
        self, path: str | os.PathLike[str], title: str | None = None, unit: str | None = None
    ) -> None:
        """Write the answers as one HTML page that works offline.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace. A failure leaves any old file whole.
        title : str, optional
            The heading. By default it describes the data.
        unit : str, optional
            The unit of time, such as ``"months"``, for the axes and the tables.

        Examples
        --------
        >>> import tempfile, bivsurv_opt as bs
        >>> result = bs.analyze(bs.datasets.load_skin_grafts())
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.write_report(f"{folder}/grafts.html", title="Skin grafts", unit="days")
        """
        # The page is a later layer's work, which the package loads when it is first asked for.
        import_module("bivsurv_opt").write_report(self, path, title=title, unit=unit)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return titled_text(self.summary())


def panels_of(analysis: Analysis) -> Panels:
    """An analysis's tables, with the questions and the answers behind them."""
    return Panels(analysis.fit, analysis._asked, analysis._answers)  # noqa: SLF001

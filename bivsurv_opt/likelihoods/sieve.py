"""A spline copula, for continuous data of any size."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from math import prod
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np

from bivsurv_opt.errors import DataError, InfeasibleError, LimitError, warn
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.fit import Fit, fit_of
from bivsurv_opt.likelihoods.conflicts import Misses
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.margin_estimates import margins_of
from bivsurv_opt.likelihoods.pinning import Choices, is_pinned
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.sieve_design import MOST_SPLINES, spline_design
from bivsurv_opt.likelihoods.sieve_orders import reach_for_orders
from bivsurv_opt.modeling.compiling import compile_model
from bivsurv_opt.modeling.constraints.equal_margins import EqualMargins
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.modeling.refinement import refine
from bivsurv_opt.modeling.rows import Soft, bare
from bivsurv_opt.modeling.traits import traits_of
from bivsurv_opt.samples.group_messages import naming
from bivsurv_opt.samples.sample import AXES, Sample, require_kind
from bivsurv_opt.solvers.feasibility import can_be_met
from bivsurv_opt.support.kinds import Demands
from bivsurv_opt.support.splines.cells import SplineCells
from bivsurv_opt.support.terms import POOLED

FOR_CONSTRAINTS = (8, 24)  # tried in turn, if the chosen size cannot meet them
MOST_ROWS = 4_000_000  # of a family with one for each pair of times

MARGIN_TOLERANCE = 1e-8
NO_EQUAL_MARGINS = (
    "A sieve cannot meet {name!r} on these data. Each lifetime has mass only at its own event "
    "times, which differ. Use Campbell, or test the hypothesis on the fit without it, by "
    "bs.bootstrap(fit).test(bs.EqualMargins())."
)
FIXED_WITH_ENTRY = (
    "With late entry, each member's own curve is biased unless the two lifetimes are independent, "
    "because entry depends on the partner's survival. Leave out margins='fixed' to correct for it."
)


class Sieve(Problem):
    """Maximum likelihood over spline copulas, for continuous data of any size.

    Each time is mapped through its Kaplan–Meier or Turnbull margin, so that an observation is a box
    in the unit square. The estimate is a mixture of K² products of two quadratic B-spline
    densities on that square, whatever n is. Smoothing removes the bias that `Campbell` has on
    continuous data.

    Parameters
    ----------
    sample : Sample
        Right- or interval-censored pairs, or three lifetimes, which have K³ cells. Pairs may have
        entry times, and the margins are then free by default.
    size : int, optional
        K, the number of splines on each axis, with equally spaced knots. It runs from 1, which is
        independence, to 48, or to 12 for three lifetimes. By default the knots are chosen from the
        data, before any constraint or penalty is added, and are denser among the earliest events
        if those are dependent. If the constraints cannot be met with so few splines, `solve` takes
        more and warns.
    margins : {"fixed", "free"}, optional
        With ``"fixed"``, the default, each margin of the estimate is Kaplan–Meier's or Turnbull's.
        With ``"free"`` those curves serve only as time scales, so that constraints on the margins
        can move the fit. With late entry the default is ``"free"``.

    Notes
    -----
    The certificate is for these knots and time scales. It does not say that no others fit better.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> eyes = bs.datasets.load_diabetic()
    >>> fit = bs.Sieve(eyes, size=5).solve()
    >>> fit.status, fit.problem.size, fit.certificate.cells
    ('optimal', 5, 25)
    >>> known = bs.KnownMargin(1, [24], [0.75])
    >>> moved = bs.Sieve(eyes, margins="free").subject_to(known).solve()
    >>> print(round(moved.survival(24, 0), 6))
    0.75
    """

    method = "sieve"
    most_lifetimes = 3
    takes_entry = True
    _unsmoothed = 0

    def __init__(
        self,
        sample: Sample,
        size: int | None = None,
        margins: Literal["fixed", "free"] | None = None,
    ) -> None:
        require_kind(
            sample, type(self).__name__, *self.kinds, most=self.most_lifetimes, takes_entry=True
        )
        is_count = isinstance(size, Integral) and not isinstance(size, bool)
        most = MOST_SPLINES[sample.lifetimes]
        if size is not None and not (is_count and 1 <= size <= most):
            raise DataError(
                f"size is {size!r}. Give a whole number of splines from 1 to {most}, or "
                "leave it out to have it chosen from the data."
            )
        if margins is not None:
            require_choice("margins", margins, ("fixed", "free"))
        given = {} if margins is None else {"margins": margins}
        super().__init__(sample, size=size and int(size), **given)

    @property
    def size(self) -> int:
        """K, as it was given or chosen; with groups, the largest that any has."""
        return max(cells.side for cells in _cells_of(self).values())

    @property
    def _has_free_margins(self) -> bool:
        default = "fixed" if self.sample.entry is None else "free"
        return self.options.get("margins", default) == "free"

    def design(self) -> Design:
        """Spline cells on the margins' time scales, with the rows that keep fixed margins."""
        margins = margins_of(self.sample)
        design = spline_design(self.sample, margins, self.options["size"], self._has_free_margins)
        is_biased = self.sample.entry is not None and not self._has_free_margins
        return replace(design, warnings=[FIXED_WITH_ENTRY]) if is_biased else design

    def solve(self, *arguments: Any, **options: Any) -> Fit:
        """Find the certified maximiser. The arguments are those of `Problem.solve`.

        `time_limit` does not interrupt the choice of the knots.
        """
        if not self._has_free_margins:
            for labels, model in self._models() if self.model.added else ():
                with naming(labels):
                    _require_margins_met(model, model.added)
            _require_margins_met(self.model, self.model.joining)
        elif changes := reach_for_orders(_cells_of(self), self.model.added.values()):
            return self._revised(changes).solve(*arguments, **options)
        try:
            return super().solve(*arguments, **options)
        except InfeasibleError as error:
            if self._has_free_margins and (name := _equating_margins(self, error)):
                error.args = (NO_EQUAL_MARGINS.format(name=name),)
                raise
            # Few splines can state only a weak dependence, which the user did not ask for.
            for size in () if self.options["size"] or is_pinned(self) else FOR_CONSTRAINTS:
                if fit := self._solved_with(size, arguments, options):
                    return fit
            error.args = (f"{error} This is for a sieve of size {self.size}.",)
            raise

    def _models(self) -> list[tuple[list[str], Model]]:
        """Each group's model after its label, or the one model."""
        by_group = [([label], self.within(label).model) for label in self.sample.groups]
        return by_group or [([], self.model)]

    def _revised(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        """The same problem, with these of each group's choices changed."""
        other, before = self.with_sample(self.sample), _cells_of(self)
        for label, cells in _cells_of(other).items():
            knots = before[label].knots._asdict()
            cells.adopt({**knots, **before[label].chosen, **changes.get(label, {})})
        return Choices.of(other).pin(other) if is_pinned(self) else other

    def _solved_with(self, size: int, arguments: Any, options: Any) -> Fit | None:
        most, changes = MOST_SPLINES[self.sample.lifetimes], {}
        for label, cells in _cells_of(self).items():
            if (total := min(size + len(cells.knots.early), most)) > cells.knots.size:
                changes[label] = {"size": total, "lone_last": None}
        if not changes:
            return None
        larger = self._revised(changes)
        # Asked first, since to explain a conflict among many splines is slow, and is not needed.
        if not can_be_met(compile_model(larger.model, larger.constraints).program):
            return None
        with suppress(InfeasibleError):
            fit = Problem.solve(larger, *arguments, **options)
            message = (
                f"The constraints cannot be met with the {self.size} splines that the data chose, "
                f"so {larger.size} were used. To compare this fit with others, give all of them "
                f"size={larger.size}."
            )
            warn(message)
            return fit_of(fit.problem, replace(fit.optimum, warnings=(*fit.warnings, message)))
        return None

    def subject_to(self, *unnamed: Any, **named: Any) -> Self:
        """Make a new problem with further constraints, as `Problem.subject_to` does."""
        self._require_few_rows(*map(_suited, (*unnamed, *named.values())))
        return super().subject_to(*unnamed, **named)

    def _require_few_rows(self, *constraints: Any) -> None:
        for each in constraints:
            if not traits_of(each).on_pairs_of_times:
                continue
            shapes = ([len(m.margins(axis).times) for axis in AXES] for _, m in self._models())
            first, second = max(shapes, key=prod)
            if first * second > MOST_ROWS:
                raise LimitError(
                    f"{type(bare(each)).__name__} has a row for each of {first:,} × {second:,} "
                    f"pairs of times, and Sieve takes {MOST_ROWS:,}. State it at fewer times, as "
                    "Survival(s, t) >= the product of the margins there."
                )


def _cells_of(problem: Sieve) -> dict[str, SplineCells]:
    """Each group's cells by its label, or the one sample's."""
    cells: Any = problem.model.cells
    return dict(cells.kinds) if problem.sample.groups else {POOLED: cells}


def _require_margins_met(model: Model, names: Iterable[str]) -> None:
    """A family on the margins alone holds under every copula, or under none."""
    for name in names:
        constraint = model.added.get(name)
        if not traits_of(constraint).on_margins or isinstance(constraint, Soft):
            continue
        support, rows = model.lay(Demands()), refine(model, [name]).rows[name]
        activity = Activity.of_rows(rows, support.distribution(support.first_masses()))
        if not activity.is_met(MARGIN_TOLERANCE):
            misses, missed = np.maximum(-activity.slack, 0), Misses.of_activity(activity)
            raise InfeasibleError(
                f"{name!r} concerns the margins alone. Sieve fixes each at its own estimate, "
                f"and those miss it by up to {misses.max():.3g}. {missed.in_words(name)} "
                "Give margins='free', or use Campbell.",
                (*model.own, name),
                {**dict.fromkeys(model.own, np.inf), name: float(misses.sum())},
                conflict=missed.rows(name),
            )


def _equating_margins(problem: Sieve, error: InfeasibleError) -> str | None:
    """The name of an `EqualMargins` that is in conflict with the data alone."""
    name = error.constraints[0] if len(error.constraints) == 1 else ""
    return name if isinstance(problem.constraints.get(name), EqualMargins) else None


def _suited(part: Any) -> Any:
    if traits_of(part).needs_diagonal:
        raise DataError(
            f"{type(bare(part)).__name__} needs one time scale for both lifetimes, with cells that "
            "end at the diagonal. Sieve has two scales, and its splines cross the diagonal. Use "
            "Campbell, or test it with bs.bootstrap(fit).test."
        )
    return part

"""Opening a saved fit."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from bivsurv_opt.errors import BivsurvError, DataError
from bivsurv_opt.estimates.activity import Activity
from bivsurv_opt.estimates.component import Component, Figures
from bivsurv_opt.estimates.fit import Fit, fit_of
from bivsurv_opt.estimates.optimum import Optimum
from bivsurv_opt.likelihoods.problem import Problem, restated
from bivsurv_opt.likelihoods.registry import estimators
from bivsurv_opt.modeling.blocks import Block
from bivsurv_opt.modeling.model import Model
from bivsurv_opt.samples import row_table
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.progress import Step
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.storage.archive import Record, damaged, read_archive
from bivsurv_opt.storage.declarations import Unsaved, is_code, restate
from bivsurv_opt.storage.migrating import migrated, proof_of
from bivsurv_opt.support.atoms import Atoms
from bivsurv_opt.support.distribution import DiscreteDistribution, Distribution
from bivsurv_opt.support.grid import Margin
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.kinds import Demands
from bivsurv_opt.support.terms import pooled

Path = str | os.PathLike[str]


def load(path: Path) -> Fit:
    """Open a saved fit, from this release or any earlier one.

    Opening a file runs no solver and no code from the file.

    Parameters
    ----------
    path : str or path-like
        A file that `Fit.save` wrote.

    Returns
    -------
    Fit
        The fit, with its sample, masses, duals and certificate.

    Raises
    ------
    DataError
        If the file is missing, damaged, altered or of a newer format.

    See Also
    --------
    verify : Compute the saved certificate again.

    Examples
    --------
    >>> import tempfile
    >>> import bivsurv_opt as bs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bs.Campbell(bs.datasets.load_kidney()).solve().save(f"{folder}/kidney.fit")
    ...     bs.load(f"{folder}/kidney.fit")
    <Fit: campbell, optimal, log-likelihood -120.028734>
    """
    with blaming(path):
        record = migrated(read_archive(path))
        problem = _problem(record)
        model, saved = problem.model, {tuple(each["groups"]): each for each in record["components"]}
        if list(saved) != model.components():
            raise ValueError("its programs are not those that its constraints make")
        components = {k: _component(model.component(k), each, record) for k, each in saved.items()}
        return fit_of(problem, Optimum(model, components, tuple(record["warnings"]), record))


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """A file that passes its checksum and still makes no sense was put together wrongly."""
    try:
        yield
    except BivsurvError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, EOFError) as error:
        raise damaged(path, f"its record is incomplete ({error!r})") from error


def _component(model: Model, saved: Record, record: Record) -> Component:
    """One that answers from its file, and compiles its program only if more is asked."""
    steps = tuple(Step(time, gap, int(cells)) for time, gap, cells in saved["history"])
    certificate, warnings = Certificate(**saved["certificate"]), tuple(saved["warnings"])
    model = replace(model, expansion=(estimate := _estimate(model, saved)))
    proof = proof_of(model, saved, record)
    component = Component(model, proof, saved["solver"], certificate, warnings, steps)
    component.log_likelihood, component.held = saved["log_likelihood"], saved["held"]
    component.figures, component.estimate = Figures(**saved["figures"]), estimate
    component.activities = {name: Activity(**fields) for name, fields in saved["activity"].items()}
    component.multipliers = saved["duals"]["observations"]
    if (costs := saved["duals"]["reduced_cost"]) is not None:
        component.reduced_costs = Atoms(costs[:, 0:-1:2].T, costs[:, 1:-1:2].T, costs[:, -1])
    return component


def _estimate(model: Model, saved: Record) -> Distribution:
    if saved["mass"] is None:  # too many regions to list, so the masses of the cells stand for it
        cells, proof = model.lay(Demands()), saved["proof"]
        return cells.distribution(cells.masses_named(proof["points"], proof["mass"]))
    parts: Any = zip(
        model.blocks, (DiscreteDistribution(Atoms(**each)) for each in saved["mass"]), strict=True
    )
    return pooled(dict(parts), lambda each: Pooled(each, model.sample.shares))


def _problem(record: Record) -> Problem:
    texts = {name: tuple(record["sample"][name]) for name in ("names", "notes")}
    sample = Sample(**record["sample"] | texts)
    shape, times = (max(len(sample.names), 2), len(sample)), row_table.columns(sample, "times")
    if (
        any(column.shape != shape for column in times.values())
        or not (sample.left <= sample.right).all()
        or not sample.weights.min() > 0
    ):
        raise ValueError("the sample's rows are not intervals with positive weights")
    if (sample.groups or sample.group is not None) and not _is_well_grouped(sample):
        raise ValueError("the sample's rows are not each in one of its groups")
    added, penalties = (
        {name: _part(name, each, record) for name, each in record[kind].items()}
        for kind in ("constraints", "penalties")
    )
    if record["method"] not in estimators():
        raise DataError(
            f"This fit is of the estimator {record['method']!r}, which is not defined here. If it "
            "is your own, import its class first; otherwise upgrade bivsurv-opt."
        )
    problem = estimators()[record["method"]](sample, **record["options"])
    _put_back(problem.model.whole, record["margins"])
    for label, margins in zip(sample.groups, record["group_margins"], strict=True):
        _put_back(problem.model.blocks[label], margins)
    problem.model.cells.adopt(record["chosen"])
    return restated(problem, added=added, penalties=penalties)


def _is_well_grouped(sample: Sample) -> bool:
    group, count = np.asarray(sample.group), len(set(sample.groups))
    is_whole = count == len(sample.groups) and group.shape == (len(sample),)
    return is_whole and np.array_equal(np.unique(group), np.arange(count))


def _part(name: str, declared: Record, record: Record) -> Any:
    if is_code(declared):
        return Unsaved(name, tuple(record["joining"].get(name, ())))
    return restate(name, declared)


def _put_back(block: Block, margins: Record) -> None:
    block.margins.known.update({int(axis): Margin(**fields) for axis, fields in margins.items()})

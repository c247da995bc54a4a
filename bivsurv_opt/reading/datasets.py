"""Small published data sets, bundled with the package."""

from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from typing import Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.reader import read
from bivsurv_opt.samples.sample import Sample


def load_hutson_example1() -> Sample:
    """The six pairs of the first worked example in Hutson (2016).

    Returns
    -------
    Sample
        Its axes are named ``x`` and ``y``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_hutson_example1()
    <Sample: 6 right-censored pairs>
    """
    return _bundled("hutson_example1", "x", "y")


def load_hutson_example2() -> Sample:
    """The six pairs of the second worked example in Hutson (2016).

    Returns
    -------
    Sample
        Its axes are named ``x`` and ``y``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_hutson_example2()
    <Sample: 6 right-censored pairs>
    """
    return _bundled("hutson_example2", "x", "y")


def load_hutson_example3() -> Sample:
    """The six pairs of the third worked example in Hutson (2016).

    Returns
    -------
    Sample
        Its axes are named ``x`` and ``y``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_hutson_example3()
    <Sample: 6 right-censored pairs>
    """
    return _bundled("hutson_example3", "x", "y")


def load_skin_grafts() -> Sample:
    """Days that two skin grafts survived on each of 11 burn patients.

    Printed in Hutson (2016), after Wang and Wells (1997).

    Returns
    -------
    Sample
        Its axes are named ``first graft`` and ``second graft``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_skin_grafts()
    <Sample: 11 right-censored pairs>
    """
    return _bundled("skin_grafts", "first graft", "second graft")


def load_kidney() -> Sample:
    """Times to two infections at the catheter for each of 38 dialysis patients.

    Printed in Hutson (2016), after Akritas and Van Keilegom (2003).

    Returns
    -------
    Sample
        Its axes are named ``first infection`` and ``second infection``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_kidney()
    <Sample: 38 right-censored pairs>
    """
    return _bundled("kidney", "first infection", "second infection")


def load_campbell_systems() -> Sample:
    """Lifetimes of two components in 1,100 systems, with weights and known censoring times.

    Printed in Campbell (1979), section 4.

    Returns
    -------
    Sample
        Its axes are named ``first component`` and ``second component``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_campbell_systems()
    <Sample: 1,100 right-censored pairs>
    """
    return _bundled("campbell_systems", "first component", "second component")


def load_diabetic() -> Sample:
    """Months to loss of vision in the treated and the untreated eye of 197 patients.

    From the Diabetic Retinopathy Study, in the R package ``survival`` 3.5-3 (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``treated eye`` and ``untreated eye``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_diabetic()
    <Sample: 197 right-censored pairs>
    """
    return _bundled("diabetic", "treated eye", "untreated eye")


def load_diabetic_long() -> Sample:
    """The pairs of `load_diabetic`, read from the original table of one row an eye.

    From the Diabetic Retinopathy Study, in the R package ``survival`` 3.5-3 (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``treated eye`` and ``untreated eye``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_diabetic_long()
    <Sample: 197 right-censored pairs>
    """
    return _bundled(
        "diabetic_long", "treated eye", "untreated eye", pair="id", member="trt", first=1
    )


def load_diabetic_onset() -> Sample:
    """The pairs of `load_diabetic`, grouped by the onset of diabetes: adult or juvenile.

    From the Diabetic Retinopathy Study, in the R package ``survival`` 3.5-3 (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``treated eye`` and ``untreated eye``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_diabetic_onset()
    <Sample: 197 right-censored pairs in 2 groups>
    """
    return _bundled("diabetic_onset", "treated eye", "untreated eye", group="onset")


def load_colon() -> Sample:
    """Days to recurrence and to death for 929 patients in a colon cancer trial.

    Death censors a recurrence, so censoring is not independent of the lifetimes here. Use
    `IllnessDeath`. From the R package ``survival`` (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``recurrence`` and ``death``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_colon()
    <Sample: 929 right-censored pairs>
    """
    return _bundled("colon", "recurrence", "death")


def load_colon_arms() -> Sample:
    """The pairs of `load_colon`, grouped by the trial's arm: Lev, Lev+5FU or Obs.

    From the R package ``survival`` (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``recurrence`` and ``death``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_colon_arms()
    <Sample: 929 right-censored pairs in 3 groups>
    """
    return _bundled("colon_arms", "recurrence", "death", group="arm")


def load_colon_extent() -> Sample:
    """Days to death in the colon cancer trial, with the extent of local spread (1 to 4).

    From the R package ``survival`` (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``death`` and ``extent``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_colon_extent()
    <Sample: 929 lifetimes with a covariate>
    """
    return _bundled("colon_extent", "death", "extent")


def load_lung_age() -> Sample:
    """Days to death for 228 lung cancer patients, with their age in years.

    From the R package ``survival`` (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``death`` and ``age``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_lung_age()
    <Sample: 228 lifetimes with a covariate>
    """
    return _bundled("lung_age", "death", "age")


def load_bladder() -> Sample:
    """Months from entry to each of four successive recurrences of bladder cancer, in 85 patients.

    The data of Wei, Lin and Weissfeld, from the R package ``survival`` (LGPL).

    Returns
    -------
    Sample
        Its axes are named ``recurrence 1`` to ``recurrence 4``.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load_bladder()
    <Sample: 85 right-censored sets of 4 lifetimes>
    """
    return _bundled("bladder", *(f"recurrence {k}" for k in range(1, 5)), lifetimes=4)


_LOADERS: dict[str, Callable[[], Sample]] = {
    name.removeprefix("load_"): loader
    for name, loader in list(globals().items())
    if name.startswith("load_")
}
NAMES = tuple(_LOADERS)

__all__ = ["NAMES", "load"]
__all__ += [f"load_{name}" for name in NAMES]


def load(name: str) -> Sample:
    """Load a bundled data set by its name.

    Parameters
    ----------
    name : str
        One of ``bs.datasets.NAMES``.

    Returns
    -------
    Sample
        What the function ``load_<name>`` returns. That function's help gives the source.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> bs.datasets.load("kidney")
    <Sample: 38 right-censored pairs>
    """
    if name not in _LOADERS:
        raise DataError(f"No bundled data set is called {name!r}. Choose from {', '.join(NAMES)}.")
    return _LOADERS[name]()


def _bundled(name: str, *axes: str, **options: Any) -> Sample:
    with (files("bivsurv_opt.reading") / "data" / f"{name}.csv").open("rb") as stream:
        return replace(read(stream, **options), names=axes, notes=())

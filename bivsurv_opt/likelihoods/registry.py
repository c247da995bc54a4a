"""Every likelihood estimator, by the name that saved fits and the command give it."""

from typing import Any

ESTIMATORS: dict[str, Any] = {}


def register(estimator: Any) -> None:
    """List a class under its `method`. It replaces an earlier one, unless that is built in."""
    if estimator.method not in built_in():
        ESTIMATORS[estimator.method] = estimator


def built_in() -> dict[str, Any]:
    """The estimators of this package."""
    return {
        method: estimator
        for method, estimator in ESTIMATORS.items()
        if estimator.__module__.startswith("bivsurv_opt.")
    }

"""Every likelihood estimator, by the name that saved fits and the command give it."""

from typing import Any

from bivsurv_opt.discovery import import_folder, is_built_in

_DEFINED: dict[str, Any] = {}


def register(estimator: Any) -> None:
    """List a class under its `method`. It replaces an earlier one, unless that is built in."""
    if is_built_in(estimator) or estimator.method not in built_in():
        _DEFINED[estimator.method] = estimator


def estimators() -> dict[str, Any]:
    """The estimators of this package, and those that the user has defined."""
    import_folder("likelihoods")
    return _DEFINED


def built_in() -> dict[str, Any]:
    """The estimators of this package."""
    return {method: each for method, each in estimators().items() if is_built_in(each)}

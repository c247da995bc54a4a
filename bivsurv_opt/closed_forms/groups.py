"""A closed form in each group of a sample."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.samples.group_messages import by_group, naming
from bivsurv_opt.samples.illness_signs import LOOK_ORDERED, illness_warnings
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.groups.pooled import Pooled

ClosedForm = TypeVar("ClosedForm", bound=Callable[..., Estimate])


def in_each_group(formula: ClosedForm) -> ClosedForm:
    """Let a closed form take a grouped sample, of which it then estimates each group alone."""

    @wraps(formula)
    def estimator(sample: Sample, *arguments: Any, **options: Any) -> Estimate:
        if not isinstance(sample, Sample) or not sample.groups:
            return formula(sample, *arguments, **options)
        parts, said = {}, {}
        for label in sample.groups:
            with naming([label]), quiet() as held:
                parts[label] = formula(sample.within(label), *arguments, **options)
            said[label] = [message for message in held if not message.startswith(LOOK_ORDERED)]
        for message in (*illness_warnings(sample), *by_group(said)):
            warn(message)
        pooled = Pooled({label: each.distribution for label, each in parts.items()}, sample.shares)
        return Plain(sample, parts[label].method, pooled)

    return cast(ClosedForm, estimator)

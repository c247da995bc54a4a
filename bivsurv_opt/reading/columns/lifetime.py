"""One lifetime in every row, as the arrays that `Sample` takes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bivsurv_opt.arrays import Bools, Floats, Ints

_UNKNOWN = {"event": 0, "right": np.inf}  # and every other field is −inf


@dataclass(frozen=True)
class Lifetime:
    """One lifetime, for every row.

    Attributes:
        name: What to call its axis.
        fields: ``time``, ``event`` and perhaps ``censor``; or ``left`` and ``right``. Either
            may have ``entry`` too.
        missing: For each column that it came from, the rows that lack a needed value.
        flag: The column of its event flags, if it has one.
        followed: The time at which each row's follow-up ended, if a column says so.
    """

    name: str
    fields: dict[str, NDArray[Any]]
    missing: dict[str, Bools]
    flag: str | None = None
    followed: Floats | None = None

    def take(self, rows: Ints) -> dict[str, NDArray[Any]]:
        """The fields at these rows. Row −1 stands for a time of which nothing is known."""
        return {
            role: np.append(values, _UNKNOWN.get(role, -np.inf))[rows]
            for role, values in self.fields.items()
        }

    def last_times(self) -> Floats:
        """The last time at which each row was observed."""
        if "time" in self.fields:
            return self.fields["time"]
        return np.where(
            np.isfinite(self.fields["right"]), self.fields["right"], self.fields["left"]
        )

    def censored_at(self, rows: Ints, times: Floats) -> "Lifetime":
        """The lifetime with these rows right-censored at these times."""
        fields = {role: values.copy() for role, values in self.fields.items()}
        for role, value in {"time": times, "event": False, "left": times, "right": np.inf}.items():
            if role in fields:
                fields[role][rows] = value
        return replace(self, fields=fields)

    def as_interval(self) -> "Lifetime":
        """A right-censored time as an interval: a point, or one that is open to the right."""
        fields = dict(self.fields)
        time, event = fields.pop("time"), fields.pop("event")
        fields.pop("censor", None)
        right = np.where(event | np.isnan(time), time, np.inf)
        return replace(self, fields=fields | {"left": time, "right": right})

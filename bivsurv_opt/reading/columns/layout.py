"""The columns that are read, each under its role."""

from dataclasses import dataclass

from bivsurv_opt.reading.options import as_list

TIME_ROLES = ("time", "censor", "left", "right", "start", "end", "last_seen", "entry")


@dataclass(frozen=True)
class Layout:
    """The columns that are read.

    Attributes:
        lifetimes: For each lifetime in a row, its columns by role: ``{"time": "T1", ...}``.
        covariates: The columns of the covariate, if there is one.
        weight: The column of frequencies, if there is one.
        chosen: The columns that the user named.
        alternatives: The columns behind each name that stands for several, such as "a or b".
        from_birth: Whether the start is a birth, so that dates give ages in years.
    """

    lifetimes: list[dict[str, str]]
    covariates: list[str]
    weight: str | None
    chosen: frozenset[str]
    alternatives: dict[str, list[str]]
    from_birth: bool

    def columns(self, *roles: str) -> list[str]:
        """The distinct columns that play these roles in any lifetime."""
        found = (each[role] for each in self.lifetimes for role in roles if role in each)
        return list(dict.fromkeys(found))

    def sources(self, *roles: str) -> list[str]:
        """As `columns`, with the table's own columns in place of a name that stands for several."""
        found = (source for name in self.columns(*roles) for source in self.sources_of(name))
        return list(dict.fromkeys(found))

    def sources_of(self, name: str) -> list[str]:
        """The table's own columns behind one name."""
        return self.alternatives.get(name, [name])

    def of_axis(self, axis: int) -> dict[str, str]:
        """The columns of a sample's axis, counted from 0. In long form all axes share them."""
        return self.lifetimes[min(axis, len(self.lifetimes) - 1)]

    def role(self, role: str, axis: int) -> str:
        """A lifetime's role as the user writes it: ``event2``, or ``event`` if a row has one."""
        return f"{role}{axis + 1}" if self.lifetimes[1:] else role

    def time_columns(self) -> list[str]:
        """The columns that may hold times."""
        return self.sources(*TIME_ROLES)

    def used(self) -> list[str]:
        """Every column that is read."""
        return [*self.time_columns(), *self.columns("event"), *self.other_numbers()]

    def other_numbers(self) -> list[str]:
        """The other columns that may hold numbers with a decimal mark."""
        return [*self.covariates, *as_list(self.weight)]

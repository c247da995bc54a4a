"""From the options that say what to read to a sample."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import typer

from bivsurv_opt.errors import DataError
from bivsurv_opt.presentation.command.bundles import given, refuse
from bivsurv_opt.presentation.command.terminal import remark
from bivsurv_opt.reading import datasets, read
from bivsurv_opt.samples.sample import Sample

_GROUPED_BY = {"colon_arms": "arm", "diabetic_onset": "onset"}  # whether or not --group says so


def _option(text: str, metavar: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel="Reading")


@dataclass(frozen=True)
class Reading:
    """The options of `bs.read`, and how to restrict or coarsen what it reads."""

    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE|DATASET", help="A file, a bundled data set, or - for standard input."
        ),
    ]
    column: Annotated[
        list[str] | None,
        _option("The column for a role, as in time1=futime; commas part several.", "ROLE=NAME"),
    ] = None
    event_value: Annotated[
        list[str] | None,
        _option("The flag of an event, or COLUMN=FLAG; repeat it for several.", "FLAG"),
    ] = None
    closed: Annotated[
        str | None, _option("Which ends an interval includes: right or both.", "ENDS")
    ] = None
    lifetimes: Annotated[
        int | None, _option("How many lifetimes to read, if more than two.", "COUNT")
    ] = None
    pair: Annotated[
        str | None, _option("With one row a member, the column that identifies a pair.", "COLUMN")
    ] = None
    member: Annotated[
        str | None, _option("The column that tells a pair's rows apart.", "COLUMN")
    ] = None
    first: Annotated[str | None, _option("The member that is lifetime 1.", "VALUE")] = None
    second: Annotated[
        str | None, _option("The member that is lifetime 2; others are left out.", "VALUE")
    ] = None
    successive: Annotated[
        bool | None,
        _option("The members are episodes in turn, timed from the start.", None, "--successive"),
    ] = None
    subject: Annotated[
        str | None, _option("Merge the rows that share this identifier into one.", "COLUMN")
    ] = None
    group: Annotated[
        str | None, _option("The column of arms or strata, each with its own estimate.", "COLUMN")
    ] = None
    late_entry: Annotated[
        bool | None,
        _option("Read entry times (left truncation): entry1 and entry2.", None, "--late-entry"),
    ] = None
    given: Annotated[
        str | None, _option("Describe only those who reach these ages, as in 60,60.", "AGES")
    ] = None
    where: Annotated[
        list[str] | None,
        _option("Read only these rows, as in PARAMCD=OS; no value is blank.", "COLUMN=VALUE"),
    ] = None
    na_value: Annotated[
        list[str] | None, _option("A word or number that means missing; repeat it.", "VALUE")
    ] = None
    drop_missing: Annotated[
        bool | None, _option("Drop observations with a missing value.", None, "--drop-missing")
    ] = None
    drop_after_death: Annotated[
        bool | None, _option("Drop rows that progress after death.", None, "--drop-after-death")
    ] = None
    drop_before_entry: Annotated[
        bool | None, _option("Drop rows that end at or before entry.", None, "--drop-before-entry")
    ] = None
    keep_unpaired: Annotated[
        bool | None, _option("Keep a pair with one member absent.", None, "--keep-unpaired")
    ] = None
    encoding: Annotated[str | None, _option("The encoding, such as cp1250.", "NAME")] = None
    sep: Annotated[str | None, _option("The separator: a character, tab or space.", "MARK")] = None
    decimal: Annotated[str | None, _option("The decimal mark: a point or a comma.", "MARK")] = None
    dayfirst: Annotated[bool | None, _option("Whether 01/02/2020 is 1 February.")] = None
    sheet: Annotated[str | None, _option("The sheet, by name or position from 0.", "NAME")] = None
    table: Annotated[str | None, _option("The data frame or matrix of an R workspace.", "NAME")] = (
        None
    )
    coarsen: Annotated[
        int | None, _option("Widen the times to this many quantile bins an axis.", "BINS")
    ] = None

    def sample(self) -> Sample:
        """The data, with the notes on how they were read sent to standard error."""
        sample = self._read()
        if self.given is not None:
            sample = sample.given(*_ages(self.given))
        if self.coarsen is not None:
            if self.coarsen < 1:
                raise DataError(f"--coarsen is {self.coarsen}. Give a number of bins, such as 200.")
            sample = sample.coarsen(bins=self.coarsen)
        for note in sample.notes:
            remark("Note", note)
        return sample

    def _read(self) -> Sample:
        options = {k: v for k, v in given(self).items() if k not in ("source", "given", "coarsen")}
        if name := _data_set(self.source):
            if self.group == _GROUPED_BY.get(name):
                options.pop("group", None)
            count = options.pop("lifetimes", None)
            refuse(options, f"does not apply to the bundled data set {name}. Omit it.")
            return _first_lifetimes(datasets.load(name), count, name)
        return read(
            self.source,
            columns=_roles(options.pop("column", [])),
            where=_conditions(options.pop("where", [])),
            na_values=options.pop("na_value", None),
            **options,
        )


def _first_lifetimes(sample: Sample, count: int | None, name: str) -> Sample:
    if count is None or count == sample.lifetimes:
        return sample
    if not 2 <= count < sample.lifetimes:
        raise DataError(
            f"--lifetimes is {count}, and the bundled data set {name} has {sample.lifetimes} axes. "
            "Omit it."
        )
    return replace(read(sample.to_frame(), lifetimes=count), names=sample.names[:count], notes=())


def _data_set(source: str) -> str | None:
    """The bundled data set that is meant. A file of the same name comes first."""
    name = source.replace("-", "_")
    if source == "-" or not name.isidentifier() or Path(source).is_file():
        return None
    if name in datasets.NAMES:
        return name
    if Path(source).exists():
        return None
    guesses = "".join(f"Try {near}. " for near in get_close_matches(name, datasets.NAMES, 1))
    raise DataError(
        f"{source} is neither a file nor a bundled data set. {guesses}"
        "`bivsurv datasets` lists the data sets."
    )


def _ages(text: str) -> list[float]:
    try:
        return [float(age) for age in text.split(",")]
    except ValueError:
        raise DataError(
            f"--given is {text!r}. Give one age for each lifetime, as in 60,60."
        ) from None


def _roles(choices: list[str]) -> dict[str, str | None]:
    roles: dict[str, str | None] = {}
    for choice in choices:
        role, equals, name = choice.partition("=")
        if not equals:
            raise DataError(f"--column is {choice!r}. Give ROLE=NAME, as in time1=futime.")
        if role in roles:
            raise DataError(
                f"--column gives the role {role} twice. Keep one, or list them as {role}=A,B."
            )
        roles[role] = name or None
    return roles


def _conditions(choices: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for choice in choices:
        column, equals, value = choice.partition("=")
        if not equals or column.endswith(("!", "<", ">")):
            raise DataError(f"--where is {choice!r}. Give COLUMN=VALUE, as in PARAMCD=OS.")
        conditions.setdefault(column.strip(), []).append(value)
    return conditions

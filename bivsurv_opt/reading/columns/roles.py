"""Which column plays which role."""

import re
from itertools import count, takewhile

from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.columns.layout import TIME_ROLES, Layout
from bivsurv_opt.reading.columns.weights import may_count_rows
from bivsurv_opt.reading.names import as_role, late_entry_roles, plain, usual_role, without_number
from bivsurv_opt.reading.options import Options, as_list, listed, spell, spell_columns
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES

_ROLE = re.compile(
    r"(time|event|censor|left|right|start|end|last_seen|birth|entry)([1-9]|10)?|covariate\d*|weight"
)
_SHARED = ("start", "last_seen", "entry")  # one column may serve every lifetime of a row

# The ways to give one lifetime: the roles that each needs, then those that it may add.
_FORMS = {
    "times": (("time",), ("event", "censor", "last_seen", "entry")),
    "intervals": (("left", "right"), ("event", "entry")),
    "dates": (("start", "end"), ("event", "last_seen", "entry")),
}


def find_layout(table: Table, options: Options) -> Layout:
    """The one layout that the user's choices and the usual names allow."""
    roles = _Roles(table, options)
    shapes = [("",) if options.pair is not None else roles.numbers]
    if options.pair is None and options.lifetimes is None and roles.covariates():
        shapes.append(("",))
    roles.unpack_lifetimes(shapes)
    fitting = roles.fitting(shapes)
    fitting = [each for each in fitting if "dates" not in each.values()] or fitting
    if not fitting:
        raise DataError(f"{table.inventory()} {roles.advice()}")
    if len(fitting) > 1:
        keys = [_FORMS[form][0][0] + number for (number, form), *_ in map(dict.items, fitting)]
        choices = " or ".join(spell_columns(**{key: roles.found[key][0]}) for key in keys)
        raise DataError(f"{table.inventory()} They fit more than one layout. Give {choices}.")
    forms, shape = fitting[0], tuple(fitting[0])
    layout = Layout(
        lifetimes=[roles.lifetime(form, number) for number, form in forms.items()],
        covariates=roles.covariates() if roles.has_covariate(shape) else [],
        weight=roles.only("weight"),
        chosen=frozenset(name for names in roles.chosen.values() for name in names),
        alternatives=roles.alternatives,
        from_birth=roles.from_birth,
    )
    if roles.is_late:
        _check_entries(table, layout, options)
    _refuse_double_roles(layout)
    if len(table.frame) == 0:
        raise DataError("The table is empty below its header. Give at least one row.")
    if options.lifetimes is None and len(shape) == 2:
        roles.note_further_lifetimes(forms["2"])
    return layout


def _check_entries(table: Table, layout: Layout, options: Options) -> None:
    if options.count > 2:
        raise DataError(
            f"Entry times can be read for two lifetimes, but not for {options.count}. Read one "
            "pair of them at a time."
        )
    if not layout.columns("entry"):
        roles = {layout.role("entry", axis): "NAME" for axis in range(len(layout.lifetimes))}
        raise DataError(
            f"No column is known to hold entry times. {table.inventory()} Name them with "
            f"{spell_columns(**roles)}."
        )


def _refuse_double_roles(layout: Layout) -> None:
    """Two lifetimes may share a start, an entry, a flag or a censoring time, and the end of one may
    be the last contact of the other. Nothing else is shared."""
    names = [each["time"] for each in layout.lifetimes if "time" in each]
    for each in layout.lifetimes:
        for role, other in (("last_seen", "time"), ("last_seen", "end"), ("entry", "start")):
            names += [each[role]] * 2 if role in each and each[role] == each.get(other) else []
    names += [*layout.columns("event"), *layout.covariates, *as_list(layout.weight)]
    for name in names:
        if names.count(name) > 1:
            raise DataError(f"{name} has two roles in columns (--column). Give it one.")


class _Roles:
    """The candidates for each role: the user's choice, or else the columns of a usual name."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.long = table, options.pair is not None
        self.numbers = tuple(str(number + 1) for number in range(options.count))
        self.alternatives: dict[str, list[str]] = {}
        given = {as_role(role): as_list(names) for role, names in options.columns.items()}
        self.chosen = {role: self._choice(role, names) for role, names in given.items()}
        taken = {name for names in self.chosen.values() for name in names}
        keys = set(map(plain, options.key_names()))
        free = [name for name in table.names if name not in taken and plain(name) not in keys]
        has_entry = any(without_number(r) == "entry" and self.chosen[r] for r in self.chosen)
        self.is_late = options.late_entry or has_entry
        roles = {name: usual_role(name) for name in free}
        if self.is_late:
            roles |= late_entry_roles(free, self.chosen)
        usual: dict[str, list[str]] = {}
        for name, role in roles.items():
            if role:
                usual.setdefault(role, []).append(name)
        if "weight" in usual and "weight" not in self.chosen:
            usual["weight"] = [name for name in usual["weight"] if may_count_rows(table, name)]
        self.found = usual | self.chosen
        self.from_birth = False
        self._settle_origin()

    def _settle_origin(self) -> None:
        """A birth is a start. With entry times and no start, the ends are the times themselves."""
        if not self._has(self.chosen, "start") and self._has(self.found, "birth"):
            self.found = {r: n for r, n in self.found.items() if without_number(r) != "start"}
            self.from_birth = True
            self._rename("birth", "start")
        has_times = self._has(self.chosen, "time") or (
            self._has(self.found, "time") and not self._has(self.chosen, "end")
        )
        if self.is_late and not has_times and not self._has(self.found, "start"):
            self._rename("end", "time")

    @staticmethod
    def _has(roles: dict[str, list[str]], stem: str) -> bool:
        return any(without_number(r) == stem and r != "time0" and n for r, n in roles.items())

    def _rename(self, old: str, new: str) -> None:
        for roles in (self.chosen, self.found):
            for role in [role for role in roles if without_number(role) == old]:
                roles[new + role.removeprefix(old)] = roles.pop(role)

    def unpack_lifetimes(self, shapes: list[tuple[str, ...]]) -> None:
        """Put the parts of each whole lifetime, such as R's ``Surv``, in its place as a time."""
        whole = self.table.lifetimes
        roles = [f"time{number}" for number in shapes[-1]]
        is_open = not any(without_number(role) == "time" for role in self.chosen)
        named = any(name in whole for role in roles for name in self.found.get(role, []))
        if len(whole) == len(roles) and is_open and not named and not self.fitting(shapes):
            self.chosen |= {role: [name] for role, name in zip(roles, whole, strict=True)}
            self.found |= self.chosen
            self.table.notes.append(f"The lifetimes are taken from {listed(whole)}.")
        parts = {
            role.removeprefix("time"): whole[names[0]]
            for role, names in self.found.items()
            if without_number(role) == "time" and len(names) == 1 and names[0] in whole
        }
        as_intervals = any("time" not in each for each in parts.values())
        if as_intervals and "" in parts and not self.long:
            raise DataError(
                f"{self.found['time'][0]} is interval-censored, and a covariate needs a "
                "right-censored lifetime. Give two lifetimes instead."
            )
        for number, each in parts.items():
            del self.found[f"time{number}"]
            self.chosen.pop(f"time{number}", None)
            for role in ("left", "right") if as_intervals else ("time", "event"):
                self.chosen.setdefault(role + number, [each[role]])
            if self.is_late and "entry" in each and "entry" not in self.chosen:
                self.chosen.setdefault(f"entry{number}", [each["entry"]])
        self.found |= self.chosen

    def note_further_lifetimes(self, form: str) -> None:
        """Say so if a table that is read as pairs has the columns of a third lifetime."""
        further = list(takewhile(lambda k: self._is_complete(form, str(k)), count(3)))
        if further:
            roles = [role + str(k) for k in further for part in _FORMS[form] for role in part]
            names = [name for role in roles for name in self.found.get(role, [])]
            self.table.notes.append(
                f"Only two lifetimes were read, and not {listed(names)}. To read more, give "
                f"{spell(lifetimes=min(further[-1], MOST_LIFETIMES))}."
            )

    def _is_complete(self, form: str, number: str) -> bool:
        return all(self.found.get(self._key(role, number)) for role in _FORMS[form][0])

    def fitting(self, shapes: list[tuple[str, ...]]) -> list[dict[str, str]]:
        """Each layout that fits, as the form of each lifetime by its number."""
        alike = [dict.fromkeys(shape, form) for shape in shapes for form in _FORMS]
        # Failing those, some lifetimes may be intervals and the others right-censored.
        mixed = {
            number: "intervals" if self._is_interval(number) else "times" for number in shapes[0]
        }
        return list(filter(self.fit, alike)) or list(filter(self.fit, [mixed]))

    def _is_interval(self, number: str) -> bool:
        return self._is_complete("intervals", number) and not self.chosen.get(f"time{number}")

    def _choice(self, role: str, names: list[str]) -> list[str]:
        if not _ROLE.fullmatch(role):
            raise DataError(
                f"There is no role {role!r}. The roles are time, event, censor, left, right, "
                "start, birth, end, last_seen and entry, with the lifetime's number after them "
                "where a row holds several, and covariate and weight, as in "
                f"{spell_columns(time1='NAME')}."
            )
        if len(names) == 1 and plain(names[0]) not in map(plain, self.table.names):
            names = str(names[0]).split(",")
        cure = f"Give one of them in {spell_columns(**{role: 'NAME'})}."
        return [self.table.find(name, cure) for name in names]

    def has_covariate(self, shape: tuple[str, ...]) -> bool:
        return len(shape) == 1 and not self.long

    def covariates(self) -> list[str]:
        for source in (self.chosen, self.found):
            roles = [role for role in source if without_number(role) == "covariate"]
            if roles:
                roles.sort(key=lambda role: (len(role), role))
                return [name for role in roles for name in source[role]]
        return []

    def _key(self, role: str, number: str) -> str:
        """A role with the lifetime's number, unless one column serves them all."""
        shared = role in _SHARED and not self.found.get(role + number)
        return role if shared else role + number

    def fit(self, forms: dict[str, str]) -> bool:
        """Whether every role that is needed has a column, and every choice has a use."""
        usable = {self._key(r, k) for k, form in forms.items() for rs in _FORMS[form] for r in rs}
        if self.has_covariate(tuple(forms)):
            if "intervals" in forms.values():
                return False
            usable |= {role for role in self.chosen if without_number(role) == "covariate"}
        complete = all(self._is_complete(form, number) for number, form in forms.items())
        chosen = {role for role, names in self.chosen.items() if names}
        return complete and chosen <= usable | {"weight"}

    def only(self, role: str) -> str | None:
        names = self.found.get(role)
        if names and names[1:] and role in self.chosen and without_number(role) in TIME_ROLES:
            name = " or ".join(names)
            name = f"the latest of {listed(names)}" if role.startswith("last_seen") else name
            self.alternatives[name] = names
            return name
        if names and len(names) > 1:
            raise DataError(
                f"Each of {listed(names)} could be {role}. {self.table.inventory()} "
                f"Choose one, as in {spell_columns(**{role: names[0]})}."
            )
        return names[0] if names else None

    def lifetime(self, form: str, number: str) -> dict[str, str]:
        needed, optional = _FORMS[form]
        keys = {role: self._key(role, number) for role in needed + optional}
        censor = f"censor{number}"
        flags = self.found.get(keys["event"]) or self.found.get(censor)
        if keys.get("last_seen") not in self.chosen and (flags or form != "dates"):
            keys.pop("last_seen", None)  # unasked, it serves only where nothing else would
        if form == "intervals" and keys["event"] not in self.chosen and flags and flags[1:]:
            return {role: str(self.only(keys[role])) for role in needed}
        columns = {role: self.only(key) for role, key in keys.items()}
        if flags and columns.get("last_seen") == (columns.get("time") or columns.get("end")):
            columns["last_seen"] = None  # the lifetime's own times, which serve the other
        if censor not in self.chosen:
            # Such a column is a flag, unless it has the exact name of a censoring time and
            # stands beside another flag.
            if not columns["event"]:
                is_wanted = form != "intervals" or keys["event"] not in self.chosen
                columns["event"] = self.only(censor) if is_wanted else None
                columns["censor"] = None
            elif not number or plain(columns.get("censor")) != censor:
                columns["censor"] = None
        return {role: name for role, name in columns.items() if name}

    def advice(self) -> str:
        """What to type when no layout fits."""
        forms = ("time", "event"), ("left", "right")
        layouts = [[role + number for number in self.numbers for role in form] for form in forms]
        layouts += [["time", "event", "covariate"]] if len(self.numbers) == 2 else []
        if self.long:
            layouts = [["time", "event"], ["left", "right"]]
        nearest = max(layouts, key=lambda roles: sum(bool(self.found.get(r)) for r in roles))
        absent = {role: "NAME" for role in nearest if not self.found.get(role)}
        if absent:
            advice = f"Say which is {listed(absent)}, with {spell_columns(**absent)}."
        else:
            advice = f"Their layout has the roles {listed(nearest)}: in columns (--column), "
            advice += (
                f"{listed(role for role in self.chosen if role not in nearest)} cannot join it."
            )
        named = (
            role[len(without_number(role)) :] for role in self.chosen if "covariate" not in role
        )
        if (most := max(map(int, filter(None, named)), default=0)) > len(self.numbers):
            advice += f" To read {most} lifetimes, give {spell(lifetimes=most)}."
        if whole := self.table.lifetimes:
            advice += f" A Surv column ({listed(whole)}) is given as a time, and needs no event."
        if self.long:
            return advice
        return (
            f"{advice} The layouts are {'; '.join(', '.join(roles) for roles in layouts)}. "
            "For dates, the roles are start, end1, end2 and last_seen. "
            f"If each row is one member of a pair, give {spell(pair='NAME', member='NAME')}."
        )

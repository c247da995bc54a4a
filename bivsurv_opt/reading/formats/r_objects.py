"""R's saved objects. Only what is asked for is converted, so nothing else in a file can fail."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bivsurv_opt.reading import limits

_SEQUENCES = {"compact_intseq": "INT", "compact_realseq": "REAL"}


@dataclass(frozen=True)
class RObject:
    """One node of the tree that `rdata` parses.

    Attributes:
        node: The node.
        rdata: The library.
        encoding: That of the strings which do not name their own.
    """

    node: Any
    rdata: Any
    encoding: str

    @property
    def type(self) -> str:
        """R's name for the way it is stored: ``REAL``, ``STR``, ``VEC`` and so on."""
        if not self._compaction:
            return str(self.node.info.type.name)
        if self._compaction.startswith("wrap_"):
            return self._underlying.type
        return (_SEQUENCES | {"deferred_string": "STR"}).get(self._compaction, self._compaction)

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        """Its attributes by name."""
        held = self.node.value[2] if self._compaction else self.node.attributes
        return {} if held is None else self._child(held).members()

    def texts(self, attribute: str) -> list[str]:
        """An attribute's values as text; none if it is absent."""
        found = self.attributes.get(attribute)
        return [] if found is None or found.type != "STR" else [str(v) for v in found.values()]

    def inherits(self, *classes: str) -> bool:
        """Whether it has one of these classes."""
        return not {*classes}.isdisjoint(self.texts("class"))

    def values(self) -> NDArray[Any]:
        """A vector's elements. NA is masked, NaN or None, according to their type."""
        if self._compaction in _SEQUENCES:
            count, first, step = self._child(self.node.value[1]).values().tolist()
            limits.check_shape(int(count), 1)
            sequence = int(first) + int(step) * np.arange(int(count))
            return sequence.astype(float) if self.type == "REAL" else sequence
        if self._compaction == "deferred_string":  # numbers that R has yet to write as text
            numbers = np.ma.filled(self._underlying.values().astype(float), np.nan)
            return np.array([None if np.isnan(x) else f"{x:.15g}" for x in numbers], dtype=object)
        if self._compaction:
            return self._underlying.values()
        if self.type == "STR":
            return np.array([self._string(each) for each in self.node.value], dtype=object)
        return np.asanyarray(self.node.value)

    def elements(self) -> list["RObject"]:
        """The elements of a list."""
        if self.type != "VEC":
            return []
        if self._compaction:
            return self._underlying.elements()
        return [self._child(each) for each in self.node.value]

    def members(self) -> dict[str, "RObject"]:
        """The named elements of a list, or of a pairlist such as a workspace."""
        if self.type == "VEC":
            return dict(zip(self.texts("names"), self.elements(), strict=False))
        return dict(self._pairs())

    def column_names(self) -> list[str]:
        """The names of a matrix's columns; none for anything else."""
        names = self.attributes["dimnames"].elements() if "dimnames" in self.attributes else []
        is_named = len(names) == 2 and names[1].type == "STR" and self.type != "VEC"
        return [str(name) for name in names[1].values()] if is_named else []

    @cached_property
    def _compaction(self) -> str:
        """The name of the compact form (ALTREP) in which a vector is stored, if it is."""
        if self.node.info.type.name != "ALTREP":
            return ""
        return str(self._string(self._child(self.node.value[0].value[0]).node.value))

    @property
    def _underlying(self) -> "RObject":
        return self._child(self.node.value[1].value[0])

    def _pairs(self) -> Iterator[tuple[str, "RObject"]]:
        node = self.node
        while node.info.type.name == "LIST":
            if node.tag is not None:
                yield (
                    str(self._string(self._child(node.tag).node.value)),
                    self._child(node.value[0]),
                )
            node = node.value[1]

    def _child(self, node: Any) -> "RObject":
        return RObject(node.referenced_object or node, self.rdata, self.encoding)

    def _string(self, node: Any) -> str | bytes | None:
        text: str | bytes | None
        text = self.rdata.conversion.convert_char(node, default_encoding=self.encoding)
        return text

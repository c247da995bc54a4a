"""R's saved objects. Only what is asked for is converted, so nothing else in a file can fail."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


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
        return str(self.node.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, "RObject"]:
        """Its attributes by name."""
        return {} if self.node.attributes is None else self._child(self.node.attributes).members()

    def texts(self, attribute: str) -> list[str]:
        """An attribute's values as text; none if it is absent."""
        found = self.attributes.get(attribute)
        return [] if found is None or found.type != "STR" else [str(v) for v in found.values()]

    def inherits(self, *classes: str) -> bool:
        """Whether it has one of these classes."""
        return not {*classes}.isdisjoint(self.texts("class"))

    def values(self) -> NDArray[Any]:
        """A vector's elements. NA is masked, NaN or None, according to their type."""
        if self.type == "STR":
            return np.array([self._string(each) for each in self.node.value], dtype=object)
        return np.asanyarray(self.node.value)

    def elements(self) -> list["RObject"]:
        """The elements of a list."""
        return [self._child(each) for each in self.node.value] if self.type == "VEC" else []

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

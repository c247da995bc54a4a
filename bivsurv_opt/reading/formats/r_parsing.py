"""rdata's parser, taught to step over the parts of a workspace that it does not know.

A fitted model holds promises, namespaces and byte code. None of that is data, but R's format has
no lengths by which to skip an object, so each must be walked. The codes are those of R's
``serialize.c``.
"""

from importlib import import_module
from typing import Any

_PAIRLIST, _CALL, _BYTE_CODE, _WEAK_REFERENCE, _RAW = 2, 6, 21, 23, 24
_WITHOUT_CONTENT = (250, 252)  # the base namespace, and the value of a promise not yet kept
_NAMED_ENVIRONMENTS = (247, 248)  # a persistent one, and a package
_REPEAT, _DEFINITION = 243, 244  # of a call that byte code uses several times
_WITH_ATTRIBUTES = (239, 240)  # a pairlist and a call in byte code
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10


def parse_r(rdata: Any, content: bytes) -> Any:
    """The tree of an ``rds`` or ``rda`` file. Compact vectors, such as ``1:1e8``, stay compact."""
    body = memoryview(content)[5 if content.startswith(b"RD") else 0 :]
    is_text = body[:1] == b"A"
    if is_text:
        base = import_module("rdata.parser._ascii").ParserASCII
    else:
        base = import_module("rdata.parser._xdr").ParserXDR
    extended = type("Parser", (_Walker, base), {"nodes": rdata.parser, "is_text": is_text})
    return extended(body[2:], expand_altrep=False, altrep_constructor_dict={}).parse_all()


class _Walker:
    """Overrides for one of rdata's parsers."""

    nodes: Any
    is_text: bool
    parse_string: Any
    _readline: Any
    _peeked: int | None = None

    def parse_int(self) -> int:
        peeked, self._peeked = self._peeked, None
        return super().parse_int() if peeked is None else peeked  # type: ignore[misc]

    def parse_R_object(self, references: list[Any] | None = None, *_: Any, **__: Any) -> Any:
        references = [] if references is None else references
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind == _PAIRLIST:
            return self._pairlist(flags, references)
        if kind in _WITHOUT_CONTENT:
            return self._node("NILVALUE")
        if kind in _NAMED_ENVIRONMENTS:
            self.parse_int()
            for _name in range(self.parse_int()):
                self.parse_R_object(references)
        elif kind == _BYTE_CODE:
            self.parse_int()
            self._skip_byte_code(references)
        elif kind == _RAW:
            self._skip_bytes(self.parse_int())
        elif kind != _WEAK_REFERENCE:
            self._peeked = flags
            return super().parse_R_object(references)  # type: ignore[misc]
        node = self._node("RAW" if kind == _RAW else "ENV")
        if kind in (*_NAMED_ENVIRONMENTS, _WEAK_REFERENCE):
            references.append(node)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = self.parse_R_object(references)
        return node

    def _pairlist(self, flags: int, references: list[Any]) -> Any:
        """In a loop, since a workspace may hold more objects than Python can recurse through."""
        links = []
        while flags & 0xFF == _PAIRLIST:
            link = self._node("LIST")
            link.attributes = self.parse_R_object(references) if flags & _HAS_ATTRIBUTES else None
            link.tag = self.parse_R_object(references) if flags & _HAS_TAG else None
            links.append((link, self.parse_R_object(references)))
            flags = self.parse_int()
        self._peeked = flags
        rest = self.parse_R_object(references)
        for link, element in reversed(links):
            link.value, rest = (element, rest), link
        return rest

    def _skip_byte_code(self, references: list[Any]) -> None:
        self.parse_R_object(references)
        for _ in range(self.parse_int()):
            if (kind := self.parse_int()) == _BYTE_CODE:
                self._skip_byte_code(references)
            else:
                self._skip_constant(kind, references)

    def _skip_constant(self, kind: int, references: list[Any]) -> None:
        while kind in (_PAIRLIST, _CALL, _DEFINITION, *_WITH_ATTRIBUTES):
            if kind == _DEFINITION:
                _, kind = self.parse_int(), self.parse_int()
            if kind in _WITH_ATTRIBUTES:
                self.parse_R_object(references)
            self.parse_R_object(references)  # the tag
            self._skip_constant(self.parse_int(), references)
            kind = self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
        else:
            self.parse_R_object(references)

    def _skip_bytes(self, count: int) -> None:
        if not self.is_text:
            self.parse_string(count)
            return
        for _ in range(count):
            if not self._readline():
                raise EOFError("a raw vector is cut short")

    def _node(self, kind: str) -> Any:
        info = self.nodes.RObjectInfo(self.nodes.RObjectType[kind], False, False, False, 0, 0)
        return self.nodes.RObject(info=info, value=None, attributes=None)

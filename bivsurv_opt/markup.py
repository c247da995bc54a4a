"""HTML for notebooks. Every text is escaped, since names and labels come from users' files."""

from collections.abc import Mapping
from html import escape

_CELL = 'style="text-align: left; vertical-align: top"'


def facts_table(title: str, facts: Mapping[str, str]) -> str:
    """A table with a row for each named fact.

    >>> "&lt;b&gt;" in facts_table("Sample", {"Axes": "<b>"})
    True
    """
    rows = "".join(
        f"<tr><th {_CELL}>{escape(name)}</th><td {_CELL}>{_lines(text)}</td></tr>"
        for name, text in facts.items()
    )
    return f"<table><caption {_CELL}><b>{escape(title)}</b></caption>{rows}</table>"


def titled_text(text: str) -> str:
    """Text that is laid out with spaces, with its first line as a title."""
    title, _, body = text.partition("\n")
    return f"<div><b>{escape(title)}</b><pre>{escape(body)}</pre></div>"


def _lines(text: str) -> str:
    return escape(text).replace("\n", "<br>")

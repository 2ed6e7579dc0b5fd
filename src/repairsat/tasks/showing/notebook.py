"""Results as HTML tables, for notebooks."""

from collections.abc import Iterable, Sequence
from itertools import islice

from repairsat.text import without_exponent

_MOST_ROWS = 50


def html_table(caption: str, columns: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    if count > _MOST_ROWS:
        caption += f" (the first {_MOST_ROWS} of {count:,} rows)"
    lines = [_line("th", columns), *(_line("td", row) for row in islice(rows, _MOST_ROWS))]
    return f"<table><caption>{_escaped(caption)}</caption>{''.join(lines)}</table>"


def _line(tag: str, cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_escaped(_text(cell))}</{tag}>" for cell in cells) + "</tr>"


def _escaped(text: str) -> str:
    from html import escape  # slow to import, and only a notebook needs it

    return escape(text)


def _text(cell: object) -> str:
    if isinstance(cell, tuple):
        return ", ".join(map(_text, cell))
    return "" if cell is None else without_exponent(cell)

"""The text of a starter spec."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

from repairsat.io.urls import is_url, without_password
from repairsat.tasks.init.rules import Rule, Section
from repairsat.text import CONTROL, printable

_EXAMPLES = (
    "No rule is declared. Write your own like these, or let `repairsat init --discover` propose some:",
    '"key customers(id)",',
    '"fd customers: zip -> city",',
    '"fk orders(customer_id) -> customers(id)",',
    '"check orders: total >= 0",',
)
_COPIES = '''
# Each stored row counts, so two equal rows break a key.
copies = "count"'''
_ADVICE = """
# A repair deletes as few rows as it can. To let it add rows or correct cells too:
# allow = ["delete", "insert", "update"]
# With updates, take the likeliest values rather than the fewest changes, and fill the blanks that the rules imply:
# update_cost = "likelihood"
# fill_nulls = true
"""
_ADVICE_ON_RELATIONS = """
# Of the rows that share a key, keep the latest:
# [relations.NAME]
# prefer = ["updated_at desc"]"""


def spec_text(data: Sequence[str], sections: Sequence[Section]) -> str:
    body = [line for section in sections for line in (*_section_lines(section), "")]
    if not any(section.rules for section in sections):
        body += [*map(_comment, _EXAMPLES), ""]
    lines = [
        *_data_lines(data),
        _COPIES,
        _ADVICE,
        "[constraints]",
        "hard = [",
        *(line and f"  {line}" for line in body[:-1]),
        "]",
    ]
    for section in sections:
        if section.settings:
            lines += ["", f"[relations.{_key(section.relation)}]", *_assignments(section.settings)]
    return "\n".join([*lines, _ADVICE_ON_RELATIONS]) + "\n"


def _section_lines(section: Section) -> Iterator[str]:
    yield _comment(f"{section.relation}({', '.join(section.columns)})" if section.columns else section.relation)
    yield from map(_comment, section.notes)
    yield from map(_rule_line, section.rules)
    yield from (_comment(f"Not translated: {what}") for what in section.left_out)


def _rule_line(rule: Rule) -> str:
    line = f"{_toml(rule.entry)}," if rule.active else f"# {_toml(rule.entry)},"
    return f"{line}  {_comment(rule.comment)}" if rule.comment else line


def _data_lines(data: Sequence[str]) -> Iterator[str]:
    shown = [without_password(each) if is_url(each) else each for each in data]
    if not shown:
        yield '# data = "path/to/your/data"'
        return
    if shown != list(data):
        yield "# The password is left out. Set PGPASSWORD, or put it in ~/.pgpass."
    yield f"data = {_toml(shown[0] if len(shown) == 1 else shown)}"


def _assignments(table: Mapping[str, object]) -> list[str]:
    return [f"{_key(key)} = {_toml(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str):
        return str(value).lower()  # a number or a Boolean
    if re.search(r'["\\]', value) and "'" not in value and not CONTROL.search(value):
        return f"'{value}'"
    return CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def _comment(text: str) -> str:
    return f"# {printable(text)}"

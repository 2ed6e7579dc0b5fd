"""A case (spec, data, queries) as plain values, and as the files that a user would write."""

import csv
import io
import json
import re
import tomllib
from dataclasses import dataclass, field
from decimal import Decimal

from tests.reference.syntax import number


@dataclass
class Case:
    spec: dict  # as tomllib reads it, with exact decimals
    tables: dict  # name -> (columns, rows)
    denials: dict = field(default_factory=dict)  # file name -> text
    queries: list = field(default_factory=list)

    @classmethod
    def from_files(cls, files, spec="spec.toml"):
        tables = {}
        for name, text in files.items():
            if name.endswith(".csv"):
                columns, *rows = csv.reader(io.StringIO(text))
                tables[name.removesuffix(".csv")] = (columns, [tuple(map(typed, row)) for row in rows])
        denials = {name: text for name, text in files.items() if name.endswith(".txt")}
        return cls(tomllib.loads(files[spec], parse_float=Decimal), tables, denials)

    def files(self):
        files = {"spec.toml": _toml(self.spec), **self.denials}
        for name, (columns, rows) in self.tables.items():
            named_by_spec = "columns" in self.spec.get("relations", {}).get(name, {})
            if lines := (rows if named_by_spec else [columns, *rows]):
                files[f"{name}.csv"] = _csv(lines)
        return files

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files().items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder

    def __str__(self):
        lines = [_toml(self.spec).replace("\n\n", "\n").strip()]
        lines += [f"{name}: {text.strip()}" for name, text in self.denials.items()]
        for name, (columns, rows) in self.tables.items():
            shown = (",".join("null" if cell is None else str(cell) for cell in row) for row in rows)
            lines.append(f"{name}({', '.join(columns)}): {' | '.join(shown)}")
        return "\n".join(lines)


def typed(cell):
    return number(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell or None


def _csv(lines):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in line] for line in lines
    )
    return text.getvalue()


def _toml(spec):
    sections = {f"relations.{name}": options for name, options in spec.get("relations", {}).items()}
    sections |= {name: spec[name] for name in ("constraints", "queries") if name in spec}
    top = {key: value for key, value in spec.items() if key not in ("relations", "constraints", "queries")}
    blocks = [_pairs(top), *([f"[{name}]", *_pairs(keys)] for name, keys in sections.items() if keys)]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _pairs(table):
    return [f"{key} = {_inline(value)}" for key, value in table.items()]


def _inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)

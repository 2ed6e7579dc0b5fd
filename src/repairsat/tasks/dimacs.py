"""The encoding as a DIMACS file, with the meaning of its variables."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from repairsat import io, limits
from repairsat.data.values import Number, Value, as_number, show
from repairsat.ground.encoding import Encoding
from repairsat.ground.model.instance import Instance
from repairsat.ground.narrowing.scope import Purpose
from repairsat.ground.variables import RelationVariables
from repairsat.io.staging import PathLike
from repairsat.sat.circuit import TRUE
from repairsat.tasks.showing.facts import Fact, relation_rows
from repairsat.tasks.workspace import Workspace


@dataclass(frozen=True, slots=True)
class Meaning:
    """What a true `literal` says of a fact: that it is "present"; that its annotation is "raised" or "lowered" by
    `value`, on top of what other literals say; or that its `column` is "updated" to `value`."""

    literal: int
    fact: Fact
    says: str
    value: Value = None
    column: str | None = None


@dataclass(frozen=True)
class Dimacs:
    """A written file. A model of cost c is a candidate at distance `offset` + c × `unit`."""

    weighted: bool
    variables: int
    clauses: int
    unit: Number
    offset: Number
    meanings: tuple[Meaning, ...]


def write_dimacs(work: Workspace, out: PathLike, force: bool) -> Dimacs:
    instance, weighted = work.instance, Path(out).suffix.lower() != ".cnf"
    io.check_file(instance.database, out, force, work.inputs)
    with limits.phase("ground"):
        encoding = work.search.encoding(work.search.scope(Purpose(all_candidates=True)))
        wcnf = encoding.wcnf.as_clauses()
        meanings = _all_meanings(instance, encoding)
    unit, offset = as_number(encoding.unit), as_number(encoding.unit * wcnf.costs.base)
    comments = ["Variable 1 is true. A fact with no line below is as in the data."]
    comments += [f"distance = {show(offset)} + {show(unit)} * cost"] if weighted else []
    with work.finishing("write"):
        text = wcnf.dimacs(weighted, [*comments, *map(_comment, meanings)])
        io.write_text(text, out, database=instance.database, force=force, inputs=work.inputs)
    clauses = 1 + len(wcnf.clauses) + (len(wcnf.costs.bitwise()) if weighted else 0)
    return Dimacs(weighted, wcnf.variable_count, clauses, unit, offset, tuple(meanings))


def literal_names(instance: Instance, encoding: Encoding) -> dict[int, str]:
    """For the printed forms in `solve/printing.py`, such as `r(1, 'a')` and `r(1, 'a') updated v 'b'`."""
    names: dict[int, str] = {}
    for each in _all_meanings(instance, encoding):
        fact = f"{each.fact.relation}({', '.join(map(show, each.fact.row))})"
        details = () if each.says == "present" else (each.says, each.column, show(each.value))
        names.setdefault(each.literal, " ".join(filter(None, (fact, *details))))
    return names


def _all_meanings(instance: Instance, encoding: Encoding) -> list[Meaning]:
    return [each for name, own in encoding.relations.items() for each in _meanings(instance, name, own)]


def _meanings(instance: Instance, name: str, own: RelationVariables) -> Iterator[Meaning]:
    facts = [Fact(name, row) for row in relation_rows(instance, name, own.facts, np.arange(len(own.facts)))]
    for fact, literal in zip(facts, own.present.tolist(), strict=True):
        if abs(literal) != TRUE:
            yield Meaning(literal, fact, "present")
    for says, digits in (("raised", own.up), ("lowered", own.down)):
        for fact, bits in zip(facts, digits.tolist(), strict=False):
            yield from (Meaning(bit, fact, says, instance.annotation(1 << place)) for place, bit in enumerate(bits))
    for at, cell in own.cells.items():
        options, column = cell.options.values, instance.framework.relations[name].attributes[at]
        values = instance.dictionary.decode(options.values)
        for literal, owner, value in zip(cell.taken.tolist(), options.owners.tolist(), values, strict=True):
            yield Meaning(literal, facts[owner], "updated", value, column)


def _comment(meaning: Meaning) -> str:
    """The literal, what it says, and a JSON list: the relation, the row, and the column and value if there are any."""
    row = f"[{', '.join(map(_json, meaning.fact.row))}]"
    details = [_json(meaning.column)] if meaning.column else []
    details += [] if meaning.says == "present" else [_json(meaning.value)]
    return f"{meaning.literal} {meaning.says} [{', '.join([_json(meaning.fact.relation), row, *details])}]"


def _json(value: Value) -> str:
    return json.dumps(value) if isinstance(value, str) else show(value)

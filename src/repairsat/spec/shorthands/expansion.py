"""What breaks each shorthand. `applies` is its `where`: the other rows are left out of the rule."""

from dataclasses import replace

from repairsat.errors import SpecError
from repairsat.logic.formula import (
    NULL,
    And,
    Compare,
    Count,
    Formula,
    Not,
    Var,
    conjunction,
    disjunction,
    exists,
    free_variables,
    term_variables,
)
from repairsat.logic.normal import rename
from repairsat.logic.rewrite import renamed_term
from repairsat.logic.statements import (
    AtMost,
    Check,
    Denial,
    ForeignKey,
    FunctionalDependency,
    Key,
    NoOverlap,
    NotNull,
    Shorthand,
)
from repairsat.logic.three_valued import is_false, is_true, not_null, require_condition
from repairsat.spec.names import Schema
from repairsat.spec.shorthands.denials import denied
from repairsat.spec.shorthands.rows import Leaf, Pair, Row, Violation


def violation(shorthand: Shorthand, schema: Schema) -> Violation:
    row = Row(schema, shorthand.relation)
    if isinstance(shorthand, Denial):
        return denied(row, shorthand)
    applies = row.meets(shorthand.where)
    match shorthand:
        case Key():
            broken = _key(row, *_grouped(row, applies, shorthand))
        case FunctionalDependency(_, left, right):
            broken = _dependency(row, applies, row.values(left), row.values(right))
        case ForeignKey():
            broken = _foreign_key(row, applies, shorthand)
        case NotNull(_, columns):
            missing = disjunction(*(Compare("=", value, NULL) for value in row.values(columns)))
            broken = Violation((row.atom,), row.given(applies, missing))
        case Check():
            broken = _check(row, applies, shorthand)
        case NoOverlap(start=start, end=end):
            broken = _overlap(row, *_grouped(row, applies, shorthand), row.value(start), row.value(end))
        case AtMost(bound=bound):
            broken = _excess(row, *_grouped(row, applies, shorthand), bound)
    return replace(broken, stated_in_sql=And((row.atom, row.stated)))


def _grouped(row: Row, applies: Formula, rule: Key | NoOverlap | AtMost) -> tuple[Formula, list[Leaf]]:
    """The condition under which a row is in a group, and the values that name its group."""
    values = row.values(rule.columns)
    return conjunction(applies, not_null(*values)) if rule.nulls_distinct else applies, values


def _key(row: Row, applies: Formula, values: list[Leaf]) -> Violation:
    pair = Pair(row, values)
    return Violation(pair.atoms, pair.given([applies], pair.differ), keyed=row.given(applies))


def _dependency(row: Row, applies: Formula, left: list[Leaf], right: list[Leaf]) -> Violation:
    pair = Pair(row, left)
    clashes = (is_true(Compare("!=", each, pair.twin(each))) for each in dict.fromkeys(right) if each not in left)
    return Violation(pair.atoms, pair.given((applies, not_null(*left)), disjunction(*clashes)))


def _foreign_key(row: Row, applies: Formula, key: ForeignKey) -> Violation:
    """The parent is stated with the child's own variables: `fk R(a) -> S(c)` asks for `exists d_2: S(a_1, d_2)`."""
    parent = Row(row.schema, key.target, number=2)
    row.schema.distinct_positions(parent.relation, [each for each in key.target_columns if isinstance(each, str)])
    references, targets = row.values(key.columns), parent.values(key.target_columns)
    names = {name: name for name in term_variables(*parent.cells)} | {name: f"{name}'" for name in parent.computed}
    equations, paired = [], set[Leaf]()
    for target, reference in zip(targets, references, strict=True):
        if isinstance(target, Var) and isinstance(reference, Var) and target not in paired:
            names[target.name] = reference.name
            paired.add(target)
        else:
            equations.append((target, reference))
    parts = [rename(part, names) for part in (parent.atom, *parent.definitions)]
    parts += [Compare("=", renamed_term(target, names), reference) for target, reference in equations]
    has_parent = exists(tuple(new for old, new in names.items() if Var(old) not in paired), conjunction(*parts))
    condition = row.given(applies, not_null(*references), Not(has_parent))
    return Violation((row.atom,), condition, stated=row.given(has_parent))


def _check(row: Row, applies: Formula, check: Check) -> Violation:
    def in_sql() -> Violation:
        fails = row.meets(check.sql, outcome=False)
        return Violation((row.atom,), row.given(applies, fails))

    if check.formula is None:
        return in_sql()
    require_condition(check.formula)
    columns = free_variables(check.formula)
    try:
        cells = [row.cells[at].name for at in row.schema.positions(row.relation, columns)]
    except SpecError:
        if any(name.lower().startswith("current_") for name in columns) or "--" in check.sql.text:
            return in_sql()  # the word may be SQL's own, or stand in a comment
        raise
    stated = rename(check.formula, dict(zip(columns, cells, strict=True)))
    return Violation((row.atom,), row.given(applies, is_false(stated)), stated)


def _overlap(row: Row, applies: Formula, values: list[Leaf], start: Leaf, end: Leaf) -> Violation:
    """An empty period overlaps nothing, and neither does one whose start is unknown."""

    def before(start: Leaf, end: Leaf) -> Formula:
        return disjunction(Compare("=", end, NULL), Compare("<", start, end))

    pair, each = Pair(row, values), (applies, not_null(start), before(start, end))
    crossing = before(start, pair.twin(end)), before(pair.twin(start), end)
    return Violation(pair.atoms, pair.given(each, *crossing, pair.differ))


def _excess(row: Row, applies: Formula, values: list[Leaf], bound: int) -> Violation:
    """Computed values follow from the cells, so counting them too counts each row once."""
    group = term_variables(*values)
    counted = tuple(name for name in (*term_variables(*row.cells), *row.computed) if name not in group)
    member = conjunction(row.atom, *row.definitions, applies)
    return Violation((), exists(group, Count(">=", bound + 1, counted, member)))

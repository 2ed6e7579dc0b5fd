"""Random SQL rules, each with a formula that says the same. The product reads the one, and the reference the other."""

from dataclasses import replace


class SqlRule(str):
    formula: str


def sql_rule(writer):
    sql, formula = writer.pick(_join, _join, _missing_partner, _distinct_count)(writer)
    rule = SqlRule(sql)
    rule.formula = formula
    return rule


def with_formulas(case):
    constraints = case.spec["constraints"]
    hard = [getattr(rule, "formula", rule) for rule in constraints["hard"]]
    return replace(case, spec=case.spec | {"constraints": constraints | {"hard": hard}})


def _two_columns(writer):
    name = writer.pick(*(name for name, columns in writer.schema.items() if len(columns) > 1))
    return name, *writer.rng.sample(writer.schema[name], 2)


def _join(writer):
    (one, key, left), (other, partner, right) = _two_columns(writer), _two_columns(writer)
    sign = writer.pick("!=", "!=", "<", ">=")
    atoms = f"{writer.atom_with(one, {key: 'x', left: 'y'})} and {writer.atom_with(other, {partner: 'x', right: 'z'})}"
    return (
        f"SELECT * FROM {one} p JOIN {other} q ON p.{key} = q.{partner} WHERE p.{left} {sign} q.{right}",
        f"not ({atoms} and x != null and y != null and z != null and y {sign} z)",
    )


def _missing_partner(writer):
    (child, own), (parent, theirs) = writer.relation(), writer.relation()
    here, there = writer.pick(*own), writer.pick(*theirs)
    sql = writer.pick(
        f"SELECT * FROM {child} p WHERE NOT EXISTS (SELECT 1 FROM {parent} q WHERE q.{there} = p.{here})",
        f"SELECT p.{here} FROM {child} p LEFT JOIN {parent} q ON q.{there} = p.{here} WHERE q.{there} IS NULL",
    )
    return sql, f"{writer.atom_with(child, {here: 'x'})} -> x != null and {writer.atom_with(parent, {there: 'x'})}"


def _distinct_count(writer):
    name, group, counted = _two_columns(writer)
    most = writer.pick(1, 1, 2)
    return (
        f"SELECT {group} FROM {name} GROUP BY {group} HAVING COUNT(DISTINCT {counted}) > {most}",
        f"forall x: exists<={most} y: ({writer.atom_with(name, {group: 'x', counted: 'y'})} and y != null)",
    )

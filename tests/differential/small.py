"""Small random cases that exhaustive search can solve. `small_case(seed)` is the same for the same seed."""

import random
import tempfile
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import repairsat
from tests.differential.formulas import Writer
from tests.differential.opening import load, open_problem
from tests.differential.sql_rules import sql_rule, with_formulas
from tests.reference.brute_force import Reference
from tests.reference.case import Case, typed
from tests.reference.syntax import free_variables, parse_query, parts

STYLES = {"logic": 25, "tables": 25, "insertions": 27, "quantities": 10, "updates": 13}  # with their shares
POOLS = [
    [1, 2, 3, 4],
    [1, 2, 3, 4],
    [-1, 0, 2, 10],
    [Decimal("0.5"), 1, Decimal("1.5"), 2],
    ["a", "b", "B", "it's"],
    [1, 2, "a", "Z"],
]
WEIGHTS = [0, 1, 2, 2, 3, 5, Decimal("0.5"), Decimal("1.25")]
# Around the ends of what a float and an int64 hold, and close enough to each other that rounding would show.
HUGE = [1, 2**53, 2**53 + 1, 2**61, 2**62 - 1, 2**63, 10**20 - 1, 10**20]
MOST_WORLDS, MOST_STEPS, MOST_WORK = 2048, 6000, 600_000


def small_case(seed):
    """A case and its reference. Most have a repair that changes something."""
    with tempfile.TemporaryDirectory() as folder:
        return opened_small_case(seed, Path(folder))[:2]


def opened_small_case(seed, folder, **options):
    """Also the product's problem, which had to be opened to see how it reads the case."""
    for number, (case, reference) in enumerate(_drafts(seed)):
        try:
            if problem := _opened_unless_read_otherwise(case, folder / f"draft-{number}", **options):
                return case, reference, problem
        except Exception as error:
            error.add_note(f"in opening the case of seed {seed}\n{case}")
            raise


def _drafts(seed):
    rng = random.Random(seed)
    (style,) = rng.choices(list(STYLES), STYLES.values())
    annotated = ["natural", "natural", "real"]
    semiring = rng.choice({"updates": ["boolean"], "quantities": annotated}.get(style, ["boolean"] * 5 + annotated))
    must_change, huge = rng.random() < 0.85, rng.random() < 0.2
    while True:
        case = _Draft(rng, style, semiring, huge).case()
        reference = Reference(with_formulas(case))
        if _affordable(case, reference) and not (must_change and _dull(reference)):
            yield case, reference


def with_derived_candidates(case):
    """The same without ranges for its updated columns, so that the product picks their candidate values."""
    relations = {
        name: {
            key: value for key, value in options.items() if key != "range" or "update" not in options.get("allow", ())
        }
        for name, options in case.spec["relations"].items()
    }
    return replace(case, spec=case.spec | {"relations": relations})


def reference_with(case, candidates):
    """Told the candidate values that the product picked. None if they make too many databases to search."""
    reference = Reference(with_formulas(case), candidates)
    return reference if _affordable(case, reference) else None


def _affordable(case, reference):
    if reference.size > MOST_WORLDS:
        return False
    framework = reference.framework
    size = len(framework.domain)
    formulas = framework.formulas + [parse_query(query, framework.schema)[1] for query in case.queries]
    evaluated = [formula for formula in formulas if formula[0] != "mentions"]
    steps = sum(size ** len(free_variables(formula)) * _steps(formula, size) for formula in evaluated)
    return steps <= MOST_STEPS and steps * reference.size <= MOST_WORK


def _steps(formula, size):
    bound = len(formula[3]) if formula[0] == "count" else formula[0] in ("exists", "forall")
    below = [] if formula[0] in ("atom", "compare") else parts(formula)
    return 1 + size**bound * sum(_steps(part, size) for part in below)


def _opened_unless_read_otherwise(case, folder, **options):
    """The product reads a column as texts if a rule compares it with texts, and will not change rows because a rule
    does arithmetic on words. The reference takes each cell by itself, so tests/tasks/readings has those cases."""
    try:
        problem = open_problem(case, folder / "data", **options)
    except repairsat.DataError as error:
        if "is compared with" in str(error):
            return None
        raise
    instance = problem._work.instance
    if any(isinstance(each, str) and typed(each) != each for each in instance.framework.constants if each):
        return None  # a number has become a cell of a column of texts
    for name, (_, rows) in case.tables.items():
        read = instance.database.rows(name) if rows else []
        # A difference that is also there without the spec is a fault of the reader, and the comparison must see it.
        if read != rows and read != load(case, folder / "plain").rows(name):
            return None
    return problem


def _dull(reference):
    """There is no repair, or the data is one."""
    return not len(reference.candidates) or reference.candidates[0] == 0


class _Draft(Writer):
    def __init__(self, rng, style, semiring, huge):
        self.rng, self.style, self.semiring, self.huge = rng, style, semiring, huge
        self.weights = HUGE if huge else WEIGHTS
        self.whole = huge and style != "quantities" and self.chance(0.3)  # nothing reads annotations, so none is split
        arities = {
            "logic": self.pick([2, 1], [2, 1, 2], [2, 1, 1], [3, 1], [2]),
            "tables": self.pick([3], [4], [3, 2], [4, 2], [2, 3, 1], [2, 2, 2], [2, 4]),
            "insertions": self.pick([2, 2], [2, 3], [2, 3], [2, 4], [2, 1], [2, 2, 2], [1, 3, 1], [1, 2, 3]),
            "quantities": self.pick([2], [2], [3], [2, 1]),
            "updates": self.pick([2], [3], [3], [4], [2, 1], [3, 2], [2, 2]),
        }[style]
        schema = {name: list("abcd"[:arity]) for name, arity in zip("RST", arities, strict=False)}
        values = rng.sample(self.pick(*POOLS), self.pick(2, 3, 3, 4)) + [None] * self.chance(0.3)
        super().__init__(rng, schema, values)
        self.unit = (
            Decimal(self.pick("0.1", "0.1", "0.01", "1") if not huge else self.pick("1e-18", "1e-19", "1e-20"))
            if semiring == "real"
            else 1
        )
        self.usual = 0.3 if style == "logic" else 0.88

    def case(self):
        spec = self.settings()
        relations = {name: self.relation_options(name, spec) for name in self.schema}
        tables = {name: self.table(name, options) for name, options in relations.items()}
        denials = {}
        if self.chance(0.15):
            name, _ = self.relation()
            relations[name]["denials"] = "denials.txt"
            denials["denials.txt"] = "".join(f"{self.denial(name)}\n" for _ in range(self.pick(1, 1, 2)))
        spec |= {"relations": relations, "constraints": self.constraints(spec), "queries": self.kept_queries()}
        self.prefer(spec, tables)
        return Case(spec, tables, denials, [self.query(self.usual * 0.8) for _ in range(2)])

    def prefer(self, spec, tables):
        """By a column that holds one kind of value. Under the order, only where rules deny and rows can only go."""
        (name, attributes), rules = self.relation(), spec["constraints"]
        columns, rows = tables[name]
        column, options = self.pick(*attributes), spec["relations"].values()
        only_denials = all(rule.startswith(("key", "fd", "check", "not null")) for rule in rules["hard"])
        only_denials &= "soft" not in rules and not spec["queries"] and self.semiring == "boolean"
        only_denials &= all("allow" not in each for each in (spec, *options))
        one_kind = len({isinstance(cell, str) for row in rows if (cell := row[columns.index(column)]) is not None}) < 2
        if one_kind and self.chance(0.5 * only_denials if "minimality" in spec else 0.1):
            spec["relations"][name]["prefer"] = [f"{column} {self.pick('asc', 'desc')}"]

    def sometimes(self, **options):
        """Each key is given with its probability and its possible values."""
        return {key: self.pick(*values) for key, (probability, *values) in options.items() if self.chance(probability)}

    def settings(self):
        spec = self.sometimes(
            minimality=(0.3, "order"),
            domain=(0.25 if self.style == "logic" else 0.1, "repair"),
            distance_aggregate=(0.12, "max"),
            aware=(0.2, self.semiring == "boolean"),
            fresh=(0.15, ["new"], [9], [8, 9]),
            allow=(0.35 if self.style == "logic" else 0.05, ["insert", "delete"], ["insert", "delete"], ["insert"]),
        )
        if self.semiring != "boolean":
            spec["semiring"] = self.semiring
            spec |= self.sometimes(max_annotation=(0.8, *(steps * self.unit for steps in (1, 2, 2, 3, 3, 5)), 1))
        if self.huge and self.semiring != "boolean":  # by default it would be the sum of the annotations
            spec |= {"max_annotation": spec.get("max_annotation", 1) if self.whole else 3 * self.unit}
            spec |= {"aware": False} if self.whole else {}
        if self.semiring == "real":
            spec["precision"] = -self.unit.as_tuple().exponent
        if self.style == "updates":
            spec |= self.sometimes(evidence=(0.3, False))
        return spec

    def relation_options(self, name, spec):
        options = self.sometimes(
            allow=(0.3, [], ["delete"], ["delete"], ["insert"], ["insert", "delete"]),
            cost=(0.3, "price", "price", "price", "price", *self.weights),
        )
        if self.style == "insertions" and name != "R" and (name == "S" or self.chance(0.6)):
            options["allow"] = self.pick(["insert"], ["insert", "delete"])
        if self.style == "updates" and (name == "R" or self.chance(0.2)):
            options |= self.update_options(name)
        if self.style == "quantities" and name == "R":
            options["allow"] = ["insert", "delete"]
            options["range"] = {column: [self.values[0]] for column in self.schema[name][self.pick(0, 1) :]}
        if self.semiring == "real" or (self.semiring == "natural" and self.chance(0.75)):
            options["annotation"] = "n"
        if "insert" in options.get("allow", spec.get("allow", [])) or self.chance(0.05):
            ranges = {column: self.range() for column in self.schema[name] if self.chance(0.25)}
            options |= {"range": ranges | options.get("range", {})} if ranges else {}
            options |= self.sometimes(pad_with_null=(0.3, True))
        return options

    def update_options(self, name):
        columns = self.schema[name]
        changeable = columns if len(columns) < 3 and self.chance(0.3) else sorted(self.some(columns))
        options = {"allow": ["update", *self.pick([], [], ["delete"], ["delete"], ["insert"], ["delete", "insert"])]}
        options["range"] = {column: self.range() for column in changeable}
        options |= {} if changeable is columns else {"update_columns": changeable}
        return options | self.sometimes(
            update_cost=(0.35, self.pick(*self.weights), {changeable[0]: self.pick(*self.weights)})
        )

    def range(self):
        name, columns = self.relation()
        listed = self.some([value for value in self.values if value is not None] + [6], 3)
        return self.pick(listed, listed, listed, f"{name}.{self.pick(*columns)}", "any", "null")

    def table(self, name, options):
        attributes = self.schema[name]
        most = {"logic": 4, "tables": 7 if name == "R" else 4, "insertions": 3}.get(self.style, 4)
        count = 0 if self.chance(0.06) else self.rng.randint(1 + most // 3, most)
        pools = [self.pool(place) for place in range(len(attributes))]
        columns, rows = list(attributes), [[self.pick(*pool) for pool in pools] for _ in range(count)]
        extras = {"n": [steps * self.unit for steps in (1, 1, 1, 2, 2, 3, 4)]} if "annotation" in options else {}
        if extras and self.huge and (self.whole or options.get("allow") == []):
            extras["n"] = list(HUGE)
        if options.get("cost") == "price":
            extras["price"] = self.weights
        elif extras and self.chance(0.2):
            extras["n"].append(0)
        for column, pool in extras.items():
            place = self.pick(0, len(columns), len(columns))
            columns.insert(place, column)
            for row in rows:
                row.insert(place, self.pick(*pool))
        if not rows and self.chance(0.5):
            options["columns"] = columns
        return columns, list(map(tuple, rows))

    def pool(self, place):
        """Later columns often hold values of their own, which no rule can tell apart."""
        if place and self.style != "logic" and self.chance(0.15 * place):
            return self.pick(["p"], ["p", "q"], ["p", "q", "r"])
        return self.values if self.chance(0.7) else self.some(self.values) + self.some(self.values)

    def rule(self):
        return self.usual_rule() if self.chance(self.usual) else self.any_formula()

    def entry(self, formula, **options):
        options = self.sometimes(**options)
        return {"formula": formula, **options} if options else formula

    def constraints(self, spec):
        hard = [self.rule() for _ in range(self.pick(0, 1, 1, 2, 2, 3))]
        if self.style == "insertions" or (self.style == "tables" and self.chance(0.3)):
            names = list(self.schema)
            hard = [self.fk(*link) for link in pairwise(names) if self.chance(0.85)] + hard[:2]
            hard += [f"key {name}(a)" for name in names[1:] if self.chance(0.35)]
        hard = [sql_rule(self) if self.style != "logic" and self.chance(0.12) else rule for rule in hard]
        if self.chance(0.72):
            return {"hard": hard}
        spec |= self.sometimes(
            epsilon=(
                0.85,
                1,
                1,
                2,
                3,
                6,
                Decimal("0.5"),
                Decimal("2.5"),
                self.unit * 2,
                self.unit**2 * 3,
                *HUGE * self.huge,
            ),
            measure=(0.5 * (not self.whole), "value"),
            measure_aggregate=(0.25, "max"),
        )
        soft = [self.entry(self.rule(), weight=(0.5, *self.weights)) for _ in range(self.pick(1, 2, 2, 3))]
        return {"hard": hard[:2], "soft": soft}

    def kept_queries(self):
        def entries(count, **options):
            return [
                self.entry(self.query(self.usual), aware=(0.2, not self.whole, False), **options) for _ in range(count)
            ]

        often = 0.3 if self.style == "logic" else 0.14
        queries = {key: entries(self.pick(1, 1, 2)) for key in ("never_lose", "never_gain") if self.chance(often)}
        if self.style == "quantities":
            totals = [self.atom_with("R", given) for given in ({}, {"a": "x"}, {"b": "x"})]
            product = f"exists x: {totals[1]} and {self.atom_holding('x')}"
            queries["never_lose"] = [{"formula": self.pick(*totals, totals[0], product), "aware": True}]
        if self.chance(often * 1.5):
            queries["soft"] = entries(self.pick(0, 1, 1, 2, 2, 3), weight=(0.4, *self.weights))
        return queries

"""Random formulas, rules and queries over a schema, as the text that a user would write."""

from tests.reference.constraints import DENIAL_SIGNS
from tests.reference.syntax import COMPARISONS, SYMBOLS, free_variables, literal, parse_formula

STRANGERS = [7, "zed"]  # constants that no table holds


class Writer:
    def __init__(self, rng, schema, values):
        self.rng, self.schema, self.values = rng, schema, values

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *options):
        return self.rng.choice(options)

    def some(self, items, most=2):
        return self.rng.sample(items, min(len(items), self.pick(1, 1, most)))

    def relation(self, least_arity=1):
        names = [name for name, columns in self.schema.items() if len(columns) >= least_arity]
        name = self.pick(names[0], *names)
        return name, self.schema[name]

    def constant(self):
        return literal(self.pick(*STRANGERS, None) if self.chance(0.15) else self.pick(*self.values))

    def word(self, word):
        symbols = [symbol for symbol, meaning in SYMBOLS.items() if meaning == word]
        return symbols[0] if symbols and self.chance(0.03) else word

    def atom_with(self, name, given):
        """An atom with these terms in some columns, and `_` in the others."""
        if given and self.chance(0.3):
            return f"{name}({', '.join(f'{column}: {term}' for column, term in given.items())})"
        return f"{name}({', '.join(given.get(column, '_') for column in self.schema[name])})"

    def atom_holding(self, *terms):
        name, columns = self.relation(len(terms))
        among = columns[: max(2, len(terms))] if self.chance(0.8) else columns
        return self.atom_with(name, dict(zip(self.rng.sample(among, len(terms)), terms, strict=True)))

    def whole_atom(self):
        name, columns = self.relation()
        return f"{name}({', '.join('xyzw'[: len(columns)])})"

    # Formulas of any shape

    def simple_term(self, variables):
        return self.pick(*variables) if variables and self.chance(0.82) else self.constant()

    def term(self, variables):
        if self.chance(0.85):
            return self.simple_term(variables)
        text = f"{self.term(variables)} {self.pick('+', '-', '*')} {self.pick(self.simple_term(variables), '1', '2')}"
        return self.pick(text, f"({text})")

    def comparison(self, variables):
        return f"{self.term(variables)} {self.word(self.pick('=', '!=', *COMPARISONS))} {self.term(variables)}"

    def leaf(self, variables):
        if self.chance(0.03):
            return self.pick("true", "false")
        if self.chance(0.22):
            return self.comparison(variables)
        name, columns = self.relation()
        given = [column for place, column in enumerate(columns) if self.chance(0.85 if place < 2 else 0.25)]
        return self.atom_with(name, {column: self.simple_term(variables) for column in given})

    def formula(self, variables, depth):
        """Brackets are sometimes left out: that gives another formula, and tries the rules of precedence."""
        kind = self.pick("and", "and", "or", "or", "->", "<->", "not", "exists", "exists", "forall", "count", "leaf")
        if depth == 0 or kind == "leaf":
            return self.pick("", "", "not ") + self.leaf(variables)
        if kind == "not":
            return f"{self.word('not')} ({self.formula(variables, depth - 1)})"
        if kind in ("exists", "forall", "count"):
            bound = self.some(["u", "v", "x"])
            quantifier = self.counting() if kind == "count" else self.word(kind)
            text = f"{quantifier} {', '.join(bound)}: {self.formula(variables + bound * 2, depth - 1)}"
        else:
            text = f"{self.formula(variables, depth - 1)} {self.word(kind)} {self.formula(variables, depth - 1)}"
        return text if kind != "<->" and self.chance(0.2) else f"({text})"

    def counting(self):
        return f"exists{self.pick('<=', '<=', '>=', '=')}{self.pick(0, 1, 1, 1, 2, 2, 3)}"

    def any_formula(self):
        return self.formula(self.pick([], ["x"], ["x"], ["x", "y"]), self.pick(1, 2, 2, 3))

    # Rules as people write them

    def key(self):
        name, columns = self.relation()
        return f"key {name}({', '.join(columns[:1] if self.chance(0.6) else self.some(columns))})"

    def fd(self):
        name, columns = self.relation(2)
        left = self.some(columns, min(2, len(columns) - 1))
        right = self.some([column for column in columns if column not in left])
        return f"fd {name}: {', '.join(left)} -> {', '.join(right)}"

    def fk(self, child=None, parent=None):
        child, parent = child or self.relation()[0], parent or self.pick(*self.schema)
        here = self.some(self.schema[child], min(2, len(self.schema[parent])))
        there = (
            self.schema[parent][: len(here)] if self.chance(0.8) else self.rng.sample(self.schema[parent], len(here))
        )
        return f"fk {child}({', '.join(here)}) -> {parent}({', '.join(there)})"

    def not_null(self):
        name, columns = self.relation()
        return f"not null {name}({', '.join(self.some(columns))})"

    def check(self):
        name, columns = self.relation()
        first, second = (self.comparison(self.some(columns)) for _ in range(2))
        connected = f"{first} {self.pick('and', 'or', 'or', '->')} {second}"
        return f"check {name}: {self.pick(first, first, connected, f'not ({connected})')}"

    def two_rows(self):
        """A functional dependency or an order denial, in one of the usual spellings."""
        name, columns = self.relation(2)
        left, right, *others = self.rng.sample(columns, len(columns))
        one, other = {left: "x", right: "y"}, {left: "x", right: "z"}
        conditions = [self.pick("y != z", "y != z", "y < z", "y > z + 1")]
        if self.chance(0.4):
            other[left] = "w"
            conditions.append(f"x {self.pick('=', '<', '<', '>=')} w")
        elif others and self.chance(0.5):
            one[others[0]], other[others[0]] = self.pick(("u", "u"), ("u", "v"), (self.constant(), "_"))
        both = f"{self.atom_with(name, one)} and {self.atom_with(name, other)}"
        denied = " and ".join([both, *conditions])
        return self.pick(
            f"{' and '.join([both, *conditions[1:]])} -> {self.pick('y = z', 'y = z', 'y <= z')}",
            f"not ({denied})",
            f"not exists y, z: {denied}",
            f"{denied} -> false",
        )

    def two_tables(self):
        """Rows of two tables, which need not be equally wide, that share a value and must agree in another."""
        (one, ours), (other, theirs) = self.rng.choices(list(self.schema.items()), k=2)
        left, right = (
            dict(zip(self.rng.sample(own, len(own)), names, strict=False))
            for own, names in ((ours, "yx"), (theirs, "zx"))
        )
        sign = self.pick("!=", "!=", "<", ">=")
        return f"not ({self.atom_with(one, left)} and {self.atom_with(other, right)} and y {sign} z)"

    def dependency(self):
        atom = self.atom_holding
        return self.pick(
            f"{atom('x')} -> {atom('x')}",
            f"{atom('x', 'y')} -> {atom('y', 'x')}",
            f"{atom('x')} -> exists y: {atom('x', 'y')} and {atom('y')}",
            f"{atom('x')} -> exists y: {atom('x', 'y')} and {self.comparison(['x', 'y'])}",
            f"{atom('x', 'y')} and {atom('y', 'z')} -> {atom('x', 'z')}",
            f"{atom('x')} -> {atom('x')} or {atom('x')}",
            f"not ({atom('x')} and {atom('x')})",
            f"{atom('x')} -> {self.counting()} y: {atom('x', 'y')}",
            f"forall x: exists<=1 y: {atom('x', 'y')}",
            f"{self.counting()} x: {atom('x')}",
            self.pick("", "not ") + atom(self.constant()),
        )

    def usual_rule(self):
        kinds = [self.key, self.fd, self.fk, self.two_rows, self.dependency] * 2 + [
            self.not_null,
            self.check,
            self.two_tables,
        ]
        return self.pick(*kinds)()

    def denial(self, name):
        """A line of a denial file."""
        columns, rows = self.schema[name], self.pick(["t1"], ["t1", "t2"], ["t1", "t2"], ["t1", "t2"])
        constants = [f'"{value}"' for value in self.values if value is not None]
        comparisons = []
        for place, column in enumerate(self.rng.sample(columns, min(len(columns), self.pick(1, 2, 2, 2, 3)))):
            sign = self.pick(*DENIAL_SIGNS, *["IQ" if place else "EQ"] * 5)
            same_column = rows[-1] == "t2" and self.chance(0.85)
            right = f"{rows[-1]}.{column if same_column else self.pick(*columns)}"
            comparisons.append(f"{sign}(t1.{column},{self.pick(*constants) if place and self.chance(0.15) else right})")
        return "&".join(rows + comparisons)

    # Queries

    def usual_query(self):
        atom = self.atom_holding
        return self.pick(
            self.whole_atom(),
            self.whole_atom(),
            atom("x"),
            atom("x", "y"),
            atom(),
            atom(self.constant()),
            atom("x", self.constant()),
            f"not {self.pick(self.whole_atom(), atom('x'))}",
            f"{atom('x', 'y')} and {atom('y')}",
            f"exists x, y: {atom('x', 'y')} and {atom('y')}",
            f"{atom('x')} {self.pick('and not', 'or')} {atom('x')}",
            f"{atom('x', 'y')} and {self.comparison(['x', 'y'])}",
            f"{self.counting()} x: {atom('x')}",
            f"forall x: {atom('x')} -> {atom('x')}",
        )

    def query(self, usual):
        text = self.usual_query() if self.chance(usual) else self.any_formula()
        free = free_variables(parse_formula(text, self.schema))
        return f"({', '.join(self.some(free))}) := {text}" if free and self.chance(0.2) else text

"""The reference's own parser, so that a fault in the product's parser shows as a difference. It expects valid text.

A formula is a tuple that starts with its kind:

    ("atom", relation, terms)     ("compare", operator, term, term)     ("true",)     ("not", f)
    ("and", f, g)     ("or", f, g)     ("exists", variable, f)     ("forall", variable, f)
    ("count", operator, bound, variables, f)

A term is ("var", name), ("const", value), ("any",) for `_`, or (operator, term, term).
"""

import re
from decimal import Decimal

TOKEN = re.compile(r"""'(?:[^']|'')*'|"[^"]*"|\d+(?:\.\d+)?|\w+|<->|->|:=|[<>!]=|\S""")
SYMBOLS = {"∀": "forall", "∃": "exists", "¬": "not", "∧": "and", "∨": "or", "→": "->", "↔": "<->"}
SYMBOLS |= {"≠": "!=", "≤": "<=", "≥": ">="}
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")


def number(text):
    return Decimal(text) if "." in text else int(text)


def literal(value):
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return "null" if value is None else str(value)


def implies(premise, conclusion):
    return ("or", ("not", premise), conclusion)


def quantified(kind, variables, body):
    for variable in reversed(variables):
        body = (kind, variable, body)
    return body


def free_variables(node):
    """Of a formula or a term, in order of first appearance."""
    match node:
        case ("var", name):
            return [name]
        case ("exists" | "forall", variable, body):
            return [name for name in free_variables(body) if name != variable]
        case ("count", _, _, variables, body):
            return [name for name in free_variables(body) if name not in variables]
    return list(dict.fromkeys(name for part in parts(node) for name in free_variables(part)))


def parts(node):
    """The formulas and terms directly below a formula or a term."""
    match node:
        case ("atom", _, terms):
            return terms
        case ("count", _, _, _, body):
            return [body]
    return [part for part in node[1:] if isinstance(part, tuple)]


def parse_formula(text, schema):
    parser = _Parser(text, schema)
    formula = parser.formula()
    parser.expect("end of text")
    return formula


def parse_query(text, schema):
    """The answer variables and the formula."""
    head, has_head, body = text.rpartition(":=")
    formula = parse_formula(body, schema)
    if not has_head:  # named columns put the arguments in another order than the text has
        return free_variables(_Parser(body, schema, arguments_as_written=True).formula()), formula
    variables = re.findall(r"\w+", head)
    return variables, quantified("exists", [name for name in free_variables(formula) if name not in variables], formula)


class _Parser:
    def __init__(self, text, schema, arguments_as_written=False):
        self.arguments_as_written = arguments_as_written
        self.tokens = [SYMBOLS.get(token, token) for token in TOKEN.findall(text)] + ["end of text"] * 2
        self.schema = schema

    def take(self, *wanted):
        return self.tokens.pop(0) if not wanted or self.tokens[0] in wanted else None

    def expect(self, token):
        assert self.take(token), f"expected {token} at {self.tokens}"

    def listed(self, item):
        items = [item()]
        while self.take(","):
            items.append(item())
        return items

    def chain(self, operators, operand):
        left = operand()
        while operator := self.take(*operators):
            left = (operator, left, operand())
        return left

    def formula(self):
        left = self.implication()
        if not self.take("<->"):
            return left
        right = self.implication()
        return ("and", implies(left, right), implies(right, left))

    def implication(self):
        left = self.chain(["or"], lambda: self.chain(["and"], self.unit))
        return implies(left, self.implication()) if self.take("->") else left

    def unit(self):
        if self.take("not"):
            return ("not", self.unit())
        if kind := self.take("exists", "forall"):
            return self.quantifier(kind)
        if word := self.take("true", "false"):
            return ("true",) if word == "true" else ("not", ("true",))
        if self.tokens[0].strip('"') in self.schema and self.tokens[1] == "(":
            return self.atom()
        if self.tokens[0] == "(" and self.after_bracket() not in (*COMPARISONS, "+", "-", "*"):
            return self.bracketed(self.formula)
        left = self.term()
        return ("compare", self.take(*COMPARISONS), left, self.term())

    def after_bracket(self):
        depth = 0
        for place, token in enumerate(self.tokens):
            depth += (token == "(") - (token == ")")
            if depth == 0:
                return self.tokens[place + 1]

    def bracketed(self, inside):
        self.expect("(")
        result = inside()
        self.expect(")")
        return result

    def quantifier(self, kind):
        operator = self.take("<=", ">=", "=")
        bound = operator and int(self.take())
        variables = self.listed(self.take)
        self.expect(":")
        body = self.formula()
        return ("count", operator, bound, variables, body) if operator else quantified(kind, variables, body)

    def atom(self):
        relation = self.take().strip('"')
        if self.tokens[2] != ":":
            return ("atom", relation, self.bracketed(lambda: self.listed(self.factor)))
        named = dict(self.bracketed(lambda: self.listed(self.named_argument)))
        columns = named if self.arguments_as_written else self.schema[relation]
        return ("atom", relation, [named.get(column, ("any",)) for column in columns])

    def named_argument(self):
        column = self.take().strip('"')
        self.expect(":")
        return column, self.factor()

    def term(self):
        return self.chain(["+", "-"], lambda: self.chain(["*"], self.factor))

    def factor(self):
        if self.tokens[0] == "(":
            return self.bracketed(self.term)
        token = self.take()
        if token == "-":
            return ("const", number("-" + self.take()))
        if token[0].isdigit():
            return ("const", number(token))
        if token[0] == "'":
            return ("const", token[1:-1].replace("''", "'"))
        return {"null": ("const", None), "_": ("any",)}.get(token, ("var", token.strip('"')))

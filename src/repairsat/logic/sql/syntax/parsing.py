"""From SQL text to a syntax tree, and from a node of the tree back to its place in the text."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from sqlglot import exp
from sqlglot.dialects.duckdb import DuckDB
from sqlglot.errors import ParseError, TokenError
from sqlglot.tokenizer_core import Token, TokenType

from repairsat import limits
from repairsat.errors import SpecError
from repairsat.logic.caret import excerpt, syntax_error
from repairsat.logic.sql.syntax.dialect import Parser, Tokenizer

_OPENING = {TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE}
_CLOSING = {TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE}
_STARTS = {TokenType.SELECT, TokenType.WITH, TokenType.L_PAREN}
_NEVER_BEFORE_COMMA = {TokenType.COMMA, TokenType.L_PAREN, TokenType.SELECT}
_DROP_A_THIRD_ARGUMENT = {"DATE_TRUNC", "DATETRUNC", "LIKE", "LTRIM", "MOD", "RTRIM"}  # in sqlglot, without a word
_NODES_PER_TOKEN = 20  # the parser backtracks, exponentially on some texts: past this it gives up


@dataclass
class _Bracket:
    start: int
    after: str
    commas: int = 0


class Source:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[Token] = []

    def parse(self, *, whole_query: bool = True) -> exp.Expr:
        self._tokenize()
        self._check_tokens(whole_query)
        self._check_brackets()
        parser = Parser(dialect=DuckDB(), max_nodes=_NODES_PER_TOKEN * len(self.tokens) + 1000)
        try:
            (tree,) = parser.parse(self.tokens, self.text)
        except ParseError as error:
            if str(error).startswith("Maximum"):  # of recursion or of nodes
                raise RecursionError from None
            raise self._syntax_error(error) from None
        except (RecursionError, MemoryError):
            raise
        except Exception as error:  # sqlglot's builders fail in their own ways on malformed calls
            raise self.error("The SQL text cannot be read.", 0) from error
        if tree is None:
            raise self.error("The SQL text cannot be read.", 0)
        written = {token.start: token.text for token in self.tokens}
        for function in tree.find_all(exp.Func):
            function.meta["written"] = written.get(function.meta.get("start", -1))
        for name in tree.find_all(exp.Identifier):
            name.meta["quote"] = self.text[name.meta["start"]] if "start" in name.meta else None
        return tree

    def place(self, node: exp.Expr, keyword: str | None) -> int:
        """Only names, literals and calls know their offsets, so a keyword is looked for near the first of those."""
        holder: exp.Expr | None = node
        starts: list[int] = []
        while holder and not starts:
            starts = [each.meta["start"] for each in holder.walk() if "start" in each.meta]
            holder = holder.parent
        anchor = min(starts, default=0)
        spelled = [token.start for token in self.tokens if keyword and self._words(token)[:1] == [keyword]]
        return min(spelled, key=lambda start: abs(start - anchor), default=anchor)

    def error(self, message: str, offset: int) -> SpecError:
        line, column = self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)
        return syntax_error(f"SQL line {line}, column {column}: {message}", self.text, offset)

    def _words(self, token: Token) -> list[str]:
        return self.text[token.start : token.end + 1].upper().split()

    def _tokenize(self) -> None:
        tokenizer = Tokenizer(dialect=DuckDB())
        try:
            self.tokens = tokenizer.tokenize(self.text)
        except TokenError:
            read = tokenizer.tokens[-1].end + 1 if tokenizer.tokens else 0
            rest = self.text[read:].lstrip()
            raise self.error("A quote or comment is not closed.", len(self.text) - len(rest)) from None
        while self.tokens and self.tokens[-1].token_type == TokenType.SEMICOLON:
            self.tokens.pop()
        for token in self.tokens:
            token.comments = []  # sqlglot obeys directives in comments

    def _check_tokens(self, whole_query: bool) -> None:
        if not self.tokens or (whole_query and self.tokens[0].token_type not in _STARTS):
            raise self.error("Expected SELECT or WITH.", self.tokens[0].start if self.tokens else 0)
        for previous, token in pairwise(self.tokens):
            if token.token_type == TokenType.SEMICOLON:
                raise self.error("A second statement is not supported.", token.start)
            if token.token_type == TokenType.COMMA and previous.token_type in _NEVER_BEFORE_COMMA:
                raise self.error("Something is missing before this comma.", token.start)
            if self.text.startswith(("{{", "{%"), token.start):
                raise self.error("A template is not supported. Use the compiled SQL.", token.start)

    def _check_brackets(self) -> None:
        """The nesting is measured here, before the parser recurses into it."""
        unclosed: list[_Bracket] = []
        for previous, token in pairwise([self.tokens[0], *self.tokens]):
            if token.token_type in _OPENING:
                unclosed.append(_Bracket(token.start, previous.text.upper()))
                limits.require("formula_nesting", len(unclosed), "The nesting of brackets in the SQL text reaches")
            elif token.token_type in _CLOSING:
                if not unclosed:
                    raise self.error("This bracket closes nothing.", token.start)
                unclosed.pop()
            elif token.token_type == TokenType.COMMA and unclosed:
                unclosed[-1].commas += 1
                if unclosed[-1].commas > 1 and unclosed[-1].after in _DROP_A_THIRD_ARGUMENT:
                    raise self.error(f"{unclosed[-1].after} takes at most two arguments.", token.start)
        if unclosed:
            raise self.error("This bracket is not closed.", unclosed[-1].start)

    def _syntax_error(self, error: ParseError) -> SpecError:
        """sqlglot's descriptions name its own classes, so only those that name a word of SQL are passed on."""
        token, hint = self.tokens[-1], ""
        with suppress(IndexError, StopIteration):
            details = error.errors[0]
            token = next(each for each in self.tokens if (each.line, each.col) == (details["line"], details["col"]))
            if re.fullmatch(r"Expect(ed|ing) [\w ()]+", details["description"]):
                hint = f" {details['description']}."
        return self.error(f"Syntax error at or after {excerpt(token.text)!r}.{hint}", token.start)

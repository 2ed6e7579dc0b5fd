"""LIKE and regular expressions, whose meaning differs among the databases."""

import re

from repairsat.io.schema import Collation, Family
from repairsat.tasks.init.declared.terms import Term, UnfaithfulError, call, test, text, unmodelled

# Escapes that mean something else to PostgreSQL than to RE2, and its directors.
_POSTGRES_ONLY = re.compile(r"\\[bBmMyYZeuUc]|^\*\*\*|\[\[:[<>]")
_BY_LOCALE = re.compile(r"\\[wW]|\[:(alpha|alnum|upper|lower|punct|graph|print|word):")


def like(subject: Term, pattern: Term, escape: Term | None, ignores_case: bool, dialect: str) -> Term:
    written = _pattern_of(subject, pattern, dialect)
    if dialect == "sqlite" and any(letter.lower() != letter.upper() for letter in written if not letter.isascii()):
        raise UnfaithfulError("SQLite's LIKE ignores the case only of the letters a to z.")
    if dialect == "postgres" and "\\" in written:
        escape = escape or text("\\")
    ignores_case = ignores_case or dialect == "sqlite" or subject.collation is Collation.NO_CASE
    clause = f" escape {escape.sql}" if escape else ""
    return test(f"{subject.within(pattern.binding)} {'ilike' if ignores_case else 'like'} {pattern.sql}{clause}")


def glob(subject: Term, pattern: Term, dialect: str) -> Term:
    written = _pattern_of(subject, pattern, dialect)
    # SQLite negates a class by ^, and DuckDB by !.
    own = text(written.replace("[^", "[!")) if dialect == "sqlite" else pattern
    if dialect == "sqlite" and re.search(r"\[!|\\", written):
        raise UnfaithfulError("Its pattern means something else to SQLite.")
    return test(f"{subject.within(pattern.binding)} glob {own.sql}")


def matches(subject: Term, pattern: Term, options: str, dialect: str) -> Term:
    written = _pattern_of(subject, pattern, dialect)
    if dialect == "sqlite":
        raise UnfaithfulError("In SQLite the application defines REGEXP.")
    if dialect == "postgres":
        by_locale = not (subject.field and subject.field.ascii_case) and _BY_LOCALE.search(written)
        if _POSTGRES_ONLY.search(written.replace("\\\\", "")) or by_locale or options not in ("", "i"):
            raise UnfaithfulError("Its regular expression means something else to PostgreSQL than to RE2.")
        options = "i" * bool(options or subject.collation is Collation.NO_CASE)
        options += "s" * ("." in re.sub(r"\\.|\[.*?\]", "", written))  # there a dot matches a line break too
    return test(call("regexp_matches", None, subject, pattern, *[text(options)] * bool(options)).sql)


def _pattern_of(subject: Term, pattern: Term, dialect: str) -> str:
    if subject.family not in (Family.TEXT, Family.UNTYPED, Family.INTEGER, Family.ENUM):
        raise unmodelled(subject, "the spelling")
    if subject.collation is Collation.OTHER or (dialect == "duckdb" and subject.collation is not Collation.EXACT):
        raise UnfaithfulError("repairsat does not model its collation.")
    if not isinstance(pattern.constant, str):
        raise UnfaithfulError("Its pattern is no constant.")
    return pattern.constant

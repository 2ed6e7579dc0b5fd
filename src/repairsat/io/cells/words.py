"""Words that stand for no value, and words that stand for true and false."""

import re

# What databases, R and Python write into a text file in place of a null.
EXPORTED_NULLS = ("NULL", "null", "\\N", "NA", "NaN", "nan", "<NA>", "NaT")
# What people type for one. Among numbers these are dirty cells like any other, but none of them identifies a row.
TYPED_NULLS = ("N/A", "n/a", "#N/A", "None", "Null", "(null)")
NULL_WORDS = frozenset((*EXPORTED_NULLS, *TYPED_NULLS))
NO_VALUE = r"(?i:#?n/?a|nan|nat|null|none|\\N|#[A-Z/0]+[!?]|[-?])"  # a pattern for all that may mean no value

_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero"), "true"),
    **dict.fromkeys(("false", "f", "no", "n", "0", "falsch", "faux", "falso"), "false"),
}
_NO_VALUE = re.compile(NO_VALUE)


def may_mean_no_value(text: str) -> bool:
    return not text or text in NULL_WORDS or bool(_NO_VALUE.fullmatch(text))


def truth(text: str) -> str | None:
    """The text `true` or `false`, for any usual way to write one."""
    return _TRUTHS.get(text.lower())


def is_true_or_false(value: object) -> bool:
    """Whether it can only be a Boolean. `F`, `no` and `1` may be other things."""
    return isinstance(value, str) and value.lower() in ("true", "false")

"""Which of the data's names a written name means."""

import unicodedata
from collections.abc import Collection
from functools import lru_cache


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    # File names on macOS spell é as two characters.
    return unicodedata.normalize("NFC", name).casefold()


def matching_names(name: str, known: Collection[str]) -> list[str]:
    """The name itself, or else those that differ from it only in case."""
    return [name] if name in known else [each for each in known if folded(each) == folded(name)]


def matching_relations(name: str, known: Collection[str]) -> list[str]:
    """As `matching_names`, but a schema may be left out or added.

    A table outside the default schema is called `sales.orders`, and `orders` finds it too. One in the default schema
    is called `orders`, and `shop.main.orders` finds it too.
    """
    if found := matching_names(name, known):
        return found
    if found := [each for each in known if folded(each).endswith(f".{folded(name)}")]:
        return found
    prefix, _, rest = name.partition(".")
    if not rest:
        return []
    if "." in rest:  # the prefix names the database
        return matching_relations(rest, known)
    # If the data has a schema `staging`, then `staging.orders` cannot mean a table of the default one.
    is_other_schema = any(folded(each).startswith(f"{folded(prefix)}.") for each in known)
    return [] if is_other_schema else matching_names(rest, known)

"""`@frozen`: a dataclass that never changes, and is cheap to define.

For each class, `@dataclass(frozen=True)` writes six methods as text and compiles them, on every start. A command
defines over a hundred such classes, which was a quarter of a small run. `@frozen` compiles only `__init__`.

It is mypy that refuses an assignment to a field. The classes of the public API meet code that mypy has not
seen, so they keep `@dataclass(frozen=True)`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

_Class = TypeVar("_Class", bound=type)


@overload
def frozen(cls: _Class, /) -> _Class: ...
@overload
def frozen(*, eq: bool = True, kw_only: bool = False, slots: bool = False) -> Callable[[_Class], _Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type | None = None, /, *, eq: bool = True, kw_only: bool = False, slots: bool = False) -> Any:
    """The options are those of `dataclass`."""

    def define(cls: type) -> type:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would make one from the signature, slowly
        cls = dataclass(cls, repr=False, eq=False, kw_only=kw_only, slots=slots)
        for name, method in {"__repr__": _repr, **(_equality(cls) if eq else {})}.items():
            if name not in vars(cls):
                setattr(cls, name, method)
        return cls

    return define if cls is None else define(cls)


def _repr(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _equality(cls: type) -> dict[str, Callable[..., Any]]:
    values = attrgetter(*[each.name for each in fields(cls) if each.compare] or ["__class__"])

    def equals(self: Any, other: Any) -> Any:
        # A lone field comes bare. In a tuple it equals itself, even if it is an array.
        return (values(self),) == (values(other),) if type(other) is type(self) else NotImplemented

    return {"__eq__": equals, "__hash__": lambda self: hash(values(self))}

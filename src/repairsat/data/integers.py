"""Arrays of exact integers: int64 while the values fit, and Python's own integers past that.

numpy lets int64 wrap round in silence, and will not mix it with larger integers. An `ExactArray` looks at its operands
first, and works in whichever type holds the result: `integers([2**61]) * 8` is 2**64, and `% 10**30` just works.
Annotations, costs, weights and sums are all such arrays, so code that computes with them needs no care of its own.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[Any]  # an `ExactArray`: numpy's annotations would lose a subclass at the first index

_ROOM = 2**62
_WHOLE = frozenset("biuO")
_GROWING = frozenset({np.add, np.subtract, np.multiply, np.left_shift, np.power, np.square, np.lcm, np.matmul})
_COMPARING = frozenset({np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal})
_JOINING = frozenset({np.concatenate, np.where, np.append, np.stack, np.broadcast_to})


class ExactArray(np.ndarray[Any, Any]):
    """An array cannot widen in place. So `a += b` and `a[at] = b` raise OverflowError if `a` cannot hold the result."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
        operands, apply = list(map(_plain, inputs)), getattr(ufunc, method)
        if ufunc in _COMPARING and out is None:  # numpy compares integers of any size exactly
            return apply(*operands, **options)
        # In `at` and `reduceat`, the second operand holds places and not numbers.
        numeric = (0, *range(2, len(inputs))) if method in ("at", "reduceat") else range(len(inputs))
        kinds = {_kind(operands[at]) for at in numeric}
        is_mask = self.dtype.kind == "b" or not any(type(inputs[at]) is ExactArray for at in numeric)
        if is_mask or not kinds <= _WHOLE or options.get("dtype") is not None:
            return apply(*operands, **options, **({"out": tuple(map(_plain, out))} if out else {}))
        largest = _ROOM if "O" in kinds else _largest_result(ufunc, method, operands, numeric)
        for at in numeric:
            if not isinstance(operands[at], int):
                operands[at] = np.asarray(operands[at], np.int64 if largest < _ROOM else object)
        result = apply(*operands, **options)
        if method == "at" and not np.may_share_memory(inputs[0], operands[0]):
            inputs[0][...] = operands[0]
        if out:
            out[0][...] = result
            return out[0]
        if "O" not in kinds and isinstance(result, np.ndarray) and result.dtype == object:
            return holding(result, magnitude(result))  # the bound was only a bound
        return tuple(map(_marked, result)) if isinstance(result, tuple) else _marked(result)

    def __array_function__(
        self, func: Any, types: Iterable[type], args: Iterable[Any], kwargs: Mapping[str, Any]
    ) -> Any:
        result = super().__array_function__(func, types, args, kwargs)
        return _marked(result) if func in _JOINING else result


def _plain(operand: Any) -> Any:
    return operand.view(np.ndarray) if isinstance(operand, ExactArray) else operand


def _marked(result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype.kind in "iO":
        return result.view(ExactArray)
    return int(result) if isinstance(result, np.integer) else result


def _kind(operand: Any) -> str:
    return "i" if isinstance(operand, int) else np.asarray(operand).dtype.kind


def _largest_result(ufunc: np.ufunc, method: str, operands: Sequence[Any], numeric: Collection[int]) -> int:
    """A bound on the operands and on the result."""
    numbers = [operands[at] for at in numeric]
    if ufunc not in _GROWING:
        return max((abs(each) for each in numbers if isinstance(each, int)), default=0)  # nothing grows
    sizes = [max(magnitude(each), 1) for each in numbers]
    if ufunc in (np.add, np.subtract):
        repeats = 1 if method == "__call__" else int(np.size(operands[1 if method == "at" else 0]))
        return sum(sizes[:-1]) + sizes[-1] * repeats
    if method == "__call__" and ufunc is np.multiply:
        return sizes[0] * sizes[1]
    return sizes[0] << min(sizes[1], 64) if method == "__call__" and ufunc is np.left_shift else _ROOM


def magnitude(numbers: Integers | int) -> int:
    if isinstance(numbers, int):
        return abs(numbers)
    plain = np.asarray(numbers)
    if plain.strides == (0,):  # one value, repeated
        plain = plain[:1]
    if plain.size <= 32:  # where numpy's reductions take longer to start than Python takes to finish
        return int(max(map(abs, plain.ravel().tolist()), default=0))
    return max(int(plain.max()), -int(plain.min()))


def exact(numbers: NDArray[Any]) -> Integers:
    """The same numbers, and where possible the same memory."""
    if type(numbers) is ExactArray:
        return numbers
    return (numbers if numbers.dtype == object else numbers.astype(np.int64, copy=False)).view(ExactArray)


def integers(numbers: Sequence[int]) -> Integers:
    return exact(np.array(numbers, dtype=np.int64 if max(map(abs, numbers), default=0) < _ROOM else object))


def holding(numbers: Integers, largest: int) -> Integers:
    """The same numbers, in the narrowest array into which values up to `largest` can be assigned."""
    return exact(numbers.astype(np.int64 if largest < _ROOM else object, copy=False))


def times(left: NDArray[Any], right: NDArray[Any] | int) -> Integers:
    return exact(left) * right


def plus(left: NDArray[Any], right: NDArray[Any]) -> Integers:
    return exact(left) + right


def sums_by(groups: NDArray[Any], numbers: Integers, count: int) -> Integers:
    plain = np.asarray(holding(numbers, magnitude(numbers) * len(numbers)))
    sums = np.zeros(count, dtype=plain.dtype)
    np.add.at(sums, groups, plain)
    return exact(sums)

"""The results of calls on one column, such as `lower(email)`, kept by the code of the argument.

A call runs in Python, once for each value. One rule is grounded many times: to check it, to encode it, to check the
repair and to explain it. Functions are pure and a code never changes its meaning, so the first results stay right.
"""

from collections.abc import Callable, Hashable
from weakref import WeakKeyDictionary

import numpy as np

from repairsat.arrays import Ints, distinct
from repairsat.data.dictionary import Dictionary

_UNKNOWN = -1
_MOST_CALLS = 32  # each takes four bytes for every code
_RESULTS: WeakKeyDictionary[Dictionary, dict[Hashable, Ints]] = WeakKeyDictionary()


def remembered(call: Hashable, arguments: Ints, compute: Callable[[Ints], Ints], dictionary: Dictionary) -> Ints:
    """`compute(arguments)`, where `call` names the function and its constant operands."""
    if len(arguments) * 100 < len(dictionary):  # too few to be worth a table
        return compute(arguments)
    calls = _RESULTS.setdefault(dictionary, {})
    results = calls.pop(call, np.zeros(0, np.int32))
    results = np.pad(results, (0, len(dictionary) - len(results)), constant_values=_UNKNOWN)
    if len(new := distinct(arguments[results[arguments] == _UNKNOWN])):
        results[new] = compute(new)
    calls[call] = results  # now the last, so the first is the one unused for longest
    if len(calls) > _MOST_CALLS:
        del calls[next(iter(calls))]
    return results[arguments]

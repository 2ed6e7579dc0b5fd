"""The bulk operations against plain Python."""

from random import Random

import numpy as np
import pytest

from repairsat import arrays


def random_columns(random, length):
    widths = random.choices([1, 3, 50, 2**30], k=random.randint(0, 5))
    return [np.array([random.randrange(width) for _ in range(length)], np.int32) for width in widths]


@pytest.mark.parametrize("seed", range(40))
def test_rows_are_numbered_in_order_and_found_again(seed):
    random = Random(seed)
    length = random.choice([0, 1, 30])
    columns = random_columns(random, length)
    rows = [tuple(int(column[at]) for column in columns) for at in range(length)]
    assert arrays.number_rows(columns, length)[0].tolist() == [sorted(set(rows)).index(row) for row in rows]
    assert arrays.first_copies(columns, length).tolist() == list(map(rows.index, rows))
    half = rows[: length // 2]
    found = arrays.find_rows(columns, [column[: len(half)] for column in columns], (length, len(half)))
    assert found.tolist() == [half.index(row) if row in half else -1 for row in rows]


@pytest.mark.parametrize("seed", range(20))
def test_connected_nodes_share_their_least(seed):
    random = Random(seed)
    edges, least = [(random.randrange(30), random.randrange(30)) for _ in range(22)], list(range(30))
    for _ in least:
        for one, other in edges:
            least[one] = least[other] = min(least[one], least[other])
    assert arrays.connected_components(*np.array(edges).T, 30).tolist() == least


@pytest.mark.parametrize(("length", "span"), [(5, 3), (1000, 40), (1000, 2**40), (1000, 2**62)])
def test_sorting_keeps_equal_keys_in_their_order(length, span):
    random = Random(0)
    keys = random.choices([random.randrange(span) for _ in range(30)], k=length)
    ordered, order = arrays.sorted_with_order(np.array(keys))
    assert ordered.tolist() == sorted(keys) and order.tolist() == sorted(range(length), key=keys.__getitem__)

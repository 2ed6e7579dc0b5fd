"""Soft queries whose value is a long product."""

import random
from itertools import product
from math import prod

import numpy as np
import pytest

import repairsat
from repairsat import shortcuts
from repairsat.data.integers import integers
from repairsat.ground.numbers.linear import Adders
from repairsat.ground.numbers.products import products_by_table
from repairsat.ground.numbers.sums import Sums
from repairsat.sat.circuit import Circuit
from tests.problems import problem, table

# Each of the 5⁴ assignments has the number of rows as its factor.
NESTED = {"soft_queries": ["forall v: (forall v: forall u, x: r(_, _))"], "hard": ["key r(k)"], "aware": True}
ROWS = {"r": table("k v", (1, "a"), (1, "b"), (2, "c"))}


def test_nested_products_over_few_rows_are_exact():
    assert problem(ROWS, **NESTED).repair().distance == 3**625 - 2**625


def test_multipliers_for_them_are_refused_before_they_are_built():
    with shortcuts.disabled("product_tables"), pytest.raises(repairsat.LimitError, match="product_bits = 512"):
        problem(ROWS, **NESTED).repair()


def test_a_product_over_many_rows_is_refused():
    rows = {"r": table("k v", *((n // 2, n) for n in range(16)))}
    asked = problem(rows, soft_queries=["forall x, y: r(_, _)"], hard=["key r(k)"], aware=True)
    with pytest.raises(repairsat.LimitError, match=r"forall x, y.*needs bits: 1,024.*--max product_bits=N"):
        asked.repair()


def test_the_limit_holds_for_a_conjunction_too():
    rows = {"r": table("k v", (1, "a"), (1, "b"), (2, "c"), (3, "c"))}
    spec = {"soft_queries": ["r(_, _) and r(_, _)"], "hard": ["key r(k)"], "aware": True}
    assert problem(rows, **spec).repair().distance == 4**2 - 3**2
    with repairsat.Limits(product_bits=5).applied(), pytest.raises(repairsat.LimitError, match="product_bits"):
        problem(rows, **spec).repair()


@pytest.mark.parametrize("seed", range(8))
def test_a_table_gives_the_product_in_every_case(seed):
    """Over gates, with more cases than one word holds."""
    rng, circuit, width = random.Random(seed), Circuit(), 30
    inputs = circuit.new_variables(1 + seed)
    pool = [*inputs, *circuit.both(inputs, -np.roll(inputs, 1))]
    owners = np.repeat(np.arange(2 * width), 2)
    literals = np.array([rng.choice(pool) * rng.choice([1, -1]) for _ in owners], np.int32)
    constant, amounts = (integers([rng.randrange(50) for _ in range(count)]) for count in (2 * width, len(owners)))
    factors = Sums.of_terms(constant, 2, owners, literals, amounts)
    found = products_by_table(factors, width, Adders(circuit))
    for case in product([False, True], repeat=len(inputs)):
        model = circuit.evaluate(np.array([False, True, *case]))
        values = factors.numerators(model).tolist()
        wanted = [prod(values[:width]) * found.denominator, prod(values[width:]) * found.denominator]
        assert [each * 2**width for each in found.numerators(model).tolist()] == wanted

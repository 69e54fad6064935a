import numpy as np
import pytest

from heco.numerics import rows
from heco.numerics.jit import compiled_like

RNG = np.random.default_rng(0)


def in_order(terms, combine=np.add):
    """One term after the other, as `sum` and `dot` would not."""
    return combine.accumulate(terms)[-1]


@pytest.mark.parametrize("size", [4, 8, 10, 18, 30, 50])
def test_tiled_product_adds_the_even_columns_and_the_odd_in_order(size):
    matrix, vector = RNG.normal(size=(size, size)), RNG.normal(size=size)
    expected = in_order((matrix * vector).T[::2]) + in_order((matrix * vector).T[1::2])
    arguments = rows.aligned_zeros(size), rows.tile(matrix), vector
    for multiply in (rows.multiply, compiled_like(rows.multiply, *arguments)):
        product = rows.aligned_zeros(size)
        multiply(product, *arguments[1:])
        assert product[:size].tolist() == expected.tolist()
        np.testing.assert_allclose(product[:size], matrix @ vector, atol=1e-13)
        assert product.ctypes.data % 64 == 0


@pytest.mark.parametrize(("reduction", "combine"), [(rows.total, np.add), (rows.product, np.multiply)])
def test_a_reduction_takes_every_eighth_entry_in_order_and_nothing_past_the_end(reduction, combine):
    for length in range(1, 41):
        row = np.append(RNG.normal(size=length), np.full(16, np.nan))[:length]
        lanes = in_order(np.append(row, np.full(-length % 8, combine.identity)).reshape(-1, 8), combine)
        while len(lanes) > 1:
            lanes = combine(*np.split(lanes, 2))
        assert reduction(row) == compiled_like(reduction, row)(row) == lanes[0]

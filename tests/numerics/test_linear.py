import numpy as np
import pytest

from heco.numerics import linear, rows

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("height", "width", "rank"), [(5, 5, 5), (2, 9, 2), (12, 3, 3), (6, 6, 3), (1, 1, 1), (3, 4, 0)]
)
def test_pseudo_inverse_is_numpys(height, width, rank):
    matrix, b = RNG.normal(size=(height, rank)) @ RNG.normal(size=(rank, width)), RNG.normal(size=height)
    columns, x = rows.aligned_zeros(width, height), rows.aligned_zeros(width)
    columns[:, :height] = matrix.T
    inverse = linear.new_pseudo_inverse(height, width)
    linear.invert(inverse, columns)
    linear.solve(x, inverse, rows.aligned_copy(b))
    np.testing.assert_allclose(x[:width], np.linalg.pinv(matrix, rcond=1e-10) @ b, atol=1e-9)


@pytest.mark.parametrize("size", [4, 8, 10, 30])
def test_tiled_product_is_the_matrix_product(size):
    matrix, vector, product = RNG.normal(size=(size, size)), RNG.normal(size=size), rows.aligned_zeros(size)
    rows.multiply(product, rows.tile(matrix), vector)
    np.testing.assert_allclose(product[:size], matrix @ vector, atol=1e-13)
    assert product.ctypes.data % 64 == 0

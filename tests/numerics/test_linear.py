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

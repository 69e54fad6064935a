"""What compiled code is built from: compilation, vectors of eight numbers, elementary functions, random numbers."""

from heco.numerics import lanes_llvm  # noqa: F401

"""Seeding the random generators that a user's code may draw from besides its task's."""

import ctypes
import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import numpy as np

_numba: Any = import_module("numba._helperlib")  # its public way to seed would have to be compiled


@contextmanager
def globally_seeded(seed: int | Sequence[int]) -> Iterator[None]:
    """Seed the global generators of Python, NumPy, Numba and C. The first three get their states back afterwards."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    numba_generators = (_numba.rnd_get_py_state_ptr(), _numba.rnd_get_np_state_ptr())
    numba_states = [_numba.rnd_get_state(generator) for generator in numba_generators]

    words = np.random.SeedSequence(seed, spawn_key=[1]).generate_state(11)
    random.seed(words[:4].tobytes())
    np.random.seed(words[4:8])
    _numba.rnd_seed(numba_generators[0], int(words[8]))
    _numba.rnd_seed(numba_generators[1], int(words[9]))
    with suppress(TypeError, OSError):  # Windows has no C library that all share
        ctypes.CDLL(None).srand(int(words[10]) >> 1)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        for generator, state in zip(numba_generators, numba_states, strict=True):
            _numba.rnd_set_state(generator, state)


def reseed(generators: Iterable[Any]) -> None:
    """Give each a stream that follows from the state of Python's global generator."""
    for generator in generators:
        seed = random.getrandbits(128)
        if isinstance(generator, random.Random):
            generator.seed(seed)
        elif isinstance(generator, np.random.Generator):
            _reseed_bits(generator.bit_generator, seed)
        else:
            _reseed_bits(generator._bit_generator, seed)


def _reseed_bits(bit_generator: Any, seed: int) -> None:
    fresh = type(bit_generator)(seed)
    bit_generator.state = fresh.state

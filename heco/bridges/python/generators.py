"""Seeding the random generators that a user's code may draw from besides its task's."""

import ctypes
import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import numpy as np

GENERATOR = np.random.Generator | np.random.RandomState | random.Random
_numba: Any = import_module("numba._helperlib")  # its public way to seed would have to be compiled


@contextmanager
def globally_seeded(seed: int | Sequence[int]) -> Iterator[None]:
    """Seed the global generators of Python, NumPy, Numba and C. The first three get their states back afterwards."""
    words = np.random.SeedSequence(seed, spawn_key=[1]).generate_state(11)
    numbas = _numba.rnd_get_py_state_ptr(), _numba.rnd_get_np_state_ptr()
    pythons, numpys, states = random.getstate(), np.random.get_state(), list(map(_numba.rnd_get_state, numbas))
    random.seed(words[:4].tobytes())
    np.random.seed(words[4:8])
    for generator, word in zip(numbas, words[8:10].tolist(), strict=True):
        _numba.rnd_seed(generator, word)
    with suppress(TypeError, OSError):  # Windows has no C library that all share
        ctypes.CDLL(None).srand(int(words[10]) >> 1)
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
        for generator, state in zip(numbas, states, strict=True):
            _numba.rnd_set_state(generator, state)


def reseed(generators: Iterable[Any]) -> None:
    """Give each a stream that follows from the state of Python's global generator."""
    for generator in generators:
        seed = random.getrandbits(128)
        if isinstance(generator, random.Random):
            generator.seed(seed)
        else:
            bits = generator.bit_generator if isinstance(generator, np.random.Generator) else generator._bit_generator
            bits.state = type(bits)(seed).state

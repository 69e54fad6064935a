"""Each run gets fresh copies of a user's functions. This spares Numba from compiling them again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher

from heco.bridges.identity.fingerprint import Fingerprint
from heco.bridges.identity.origins import is_users
from heco.errors import InputError

_compiled: dict[tuple[str, Any], Any] = {}


class _Memory(NullCache):
    """Numba freezes the globals as they are when it compiles, so that is when a function is identified."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        return _compiled.get(key) if (key := self._key(signature)) else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if key := self._key(signature):
            _compiled[key] = result._replace(metadata=None)  # which Numba would refuse to time twice

    def _key(self, signature: Any) -> tuple[str, Any] | None:
        try:
            return Fingerprint(self._dispatcher).digest, signature
        except InputError:
            return None


@contextmanager
def compilations_kept() -> Iterator[None]:
    initialise = Dispatcher.__init__

    def initialise_with_memory(dispatcher: Any, *arguments: Any, **options: Any) -> None:
        initialise(dispatcher, *arguments, **options)
        if is_users(dispatcher.py_func.__code__.co_filename):
            dispatcher._cache = _Memory(dispatcher)
            dispatcher.overloads = {}  # its finaliser would unregister what is in the first dict, which others now use

    with patch.object(Dispatcher, "__init__", initialise_with_memory):
        yield

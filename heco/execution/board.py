"""Where each worker posts the task that it is doing: Ray's key-value store, which outlasts the worker."""

import pickle
from typing import NamedTuple

import ray
from ray.experimental import internal_kv


class Notice(NamedTuple):
    place: int
    started: float  # seconds since the epoch
    host: str
    node: str
    output: str  # the path of a file on that node


class Board:
    """Of one fan-out. A notice stays until its worker posts the next."""

    def __init__(self, name: str) -> None:
        self.name = name

    def post(self, notice: Notice) -> None:
        key = f"heco-{self.name}-{ray.get_runtime_context().get_worker_id()}"
        internal_kv._internal_kv_put(key, pickle.dumps(tuple(notice)))

    def read(self) -> dict[bytes, Notice]:
        keys = internal_kv._internal_kv_list(f"heco-{self.name}-")
        values = internal_kv.internal_kv_get_gcs_client().internal_kv_multi_get(keys, None) if keys else {}
        return {key: Notice(*pickle.loads(value)) for key, value in values.items()}

    def take(self, place: int) -> Notice | None:
        """The last notice of the worker that died over this task."""
        for key, notice in self.read().items():
            if notice.place == place:
                internal_kv._internal_kv_del(key)
                return notice
        return None

    def clear(self) -> None:
        internal_kv._internal_kv_del(f"heco-{self.name}-", del_by_prefix=True)

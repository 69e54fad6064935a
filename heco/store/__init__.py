"""The Parquet store of finished runs. `storage/README.md` describes its format."""

from heco.store.folder import StoreError
from heco.store.schema import SCHEMA
from heco.store.store import Store, load_runs
from heco.store.writer import Writer

__all__ = ["SCHEMA", "Store", "StoreError", "Writer", "load_runs"]

"""Format 1: the columns of a run, and how a table of runs becomes a named file."""

import re
import secrets
import time
import zlib
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

FORMAT = 1

SCHEMA = pa.schema(
    [
        ("id", pa.string()),
        ("algorithm", pa.string()),
        ("label", pa.string()),
        ("params", pa.string()),
        ("revision", pa.string()),
        ("suite", pa.string()),
        ("instance", pa.string()),
        ("problem", pa.string()),
        ("problem_digest", pa.string()),
        ("dimension", pa.int64()),
        ("run", pa.int64()),
        ("seed", pa.int64()),
        ("budget", pa.int64()),
        ("standard_budget", pa.int64()),
        ("tolerance", pa.float64()),
        ("optimum", pa.float64()),
        ("objective", pa.float64()),
        ("violation", pa.float64()),
        ("x", pa.list_(pa.float64())),
        ("g", pa.list_(pa.float64())),
        ("h", pa.list_(pa.float64())),
        ("evaluations", pa.int64()),
        ("seconds", pa.float64()),
        ("first_feasible", pa.int64()),
        ("first_success", pa.int64()),
        ("trace_evaluations", pa.list_(pa.int64())),
        ("trace_objective", pa.list_(pa.float64())),
        ("trace_violation", pa.list_(pa.float64())),
        ("versions", pa.string()),
        ("finished", pa.timestamp("us", tz="UTC")),
    ]
)

FAILURE_COLUMNS = (
    *("id", "algorithm", "label", "suite", "instance", "problem", "dimension", "run"),
    *("cause", "finished", "revision"),
)

MOST_BYTES = 2**30  # of one file, on disk and unpacked
SMALL_FILE_BYTES = 2**18  # a launch merges only these, which takes no time worth noticing

# The name carries a checksum of the whole file, since Parquet's own leave out the footer and the page headers.
RUN_FILE = re.compile(rf"runs-v{FORMAT}-\w+-\w+-[0-9a-f]{{8}}\.parquet")
ANY_FORMAT = re.compile(r"runs-v(\d+)-.*\.parquet")


def unique_stamp() -> str:
    return f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{secrets.token_hex(6)}"


def encode(runs: pa.Table) -> tuple[str, pa.Buffer]:
    """The name and the bytes of a new file that holds `runs`."""
    sink = pa.BufferOutputStream()
    pq.write_table(runs, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    data = sink.getvalue()
    return f"runs-v{FORMAT}-{unique_stamp()}-{_checksum(data)}.parquet", data


def is_intact(name: str, data: pa.Buffer) -> bool:
    return name.endswith(f"-{_checksum(data)}.parquet")


def is_rewritten(metadata: pq.FileMetaData) -> bool:
    """Other programs keep statistics or dictionaries, or compress in another way."""
    chunks = list(_chunks(metadata))
    return not chunks or any(c.is_stats_set or c.has_dictionary_page or c.compression != "ZSTD" for c in chunks)


def unpacked_bytes(source: pa.Buffer | pa.NativeFile, metadata: pq.FileMetaData) -> int:
    """Known without unpacking. Equal values can take next to no room in a file."""
    chunks = list(_chunks(metadata))
    size = sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)
    coded = list({c.path_in_schema for c in chunks if c.has_dictionary_page and c.physical_type == "BYTE_ARRAY"})
    if coded and size <= MOST_BYTES:
        for column in pq.ParquetFile(source, read_dictionary=coded).read(coded).columns:
            size += sum(pc.sum(pc.binary_length(c.dictionary).take(c.indices)).as_py() or 0 for c in column.chunks)
    return size


def decode(file: pq.ParquetFile, columns: Sequence[str]) -> pa.Table:
    table = file.read(columns, use_threads=False)
    return table.cast(pa.schema(SCHEMA.field(column) for column in columns))


def _chunks(metadata: pq.FileMetaData) -> Iterator[pq.ColumnChunkMetaData]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        yield from map(group.column, range(group.num_columns))


def _checksum(data: pa.Buffer) -> str:
    return f"{zlib.crc32(data):08x}"

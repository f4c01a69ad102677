"""Runs as Parquet files: their format, the writer and the reader. See docs/formats.md."""

from velalign.storage.reader import (
    Block,
    Given,
    Recording,
    Source,
    as_source,
    escape_in,
    evenly_spaced,
    has_turns,
    interval_batches,
    load,
    read_run,
    replica_groups,
    runs_in,
    sample_blocks,
)
from velalign.storage.run_format import INTERVALS, TRAJECTORY

__all__ = [
    "INTERVALS",
    "TRAJECTORY",
    "Block",
    "Given",
    "Recording",
    "Source",
    "as_source",
    "escape_in",
    "evenly_spaced",
    "has_turns",
    "interval_batches",
    "load",
    "read_run",
    "replica_groups",
    "runs_in",
    "sample_blocks",
]

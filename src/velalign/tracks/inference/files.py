"""`infer` on track files, as the command line and the workflow run it."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from velalign.base.errors import InputError
from velalign.tracks.inference import Inference, checked_widths, infer
from velalign.tracks.reading import read_tracks

Paths = Sequence[str | os.PathLike[str]]


def infer_from_files(
    confined: Paths, free: Paths, reading: Mapping[str, Any], **options: Any
) -> Inference:
    """Read the files with the options `reading`, and pass the other `options` to `infer`.

    Several widths go with the items of `confined` in order. An item may hold several files.
    """
    widths = checked_widths(options.get("width"))
    if len(widths) == 1 or not confined:
        lanes = [read_tracks(confined, **reading)] if confined else []
    elif len(widths) == len(confined):
        lanes = [read_tracks([path], **reading) for path in confined]
    elif len(confined) == 1:  # a wildcard or a workbook, which may hold a table for each width
        lanes = [read_tracks(confined, **reading)]
    else:
        raise InputError(
            f"has {len(widths)} values for {len(confined)} confined files; give one for all, or "
            "one for each in the same order",
            "width",
        )
    return infer(confined=lanes, free=read_tracks(free, **reading) if free else None, **options)

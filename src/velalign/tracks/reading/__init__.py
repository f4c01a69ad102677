"""Reading the exports of cell trackers.

`formats` turns each file into `Spots`, as the file states them. For a table, `table` does that,
with what `trackers` knows of each program. `cleaning` puts the spots on a regular clock and splits
them into single cells, and `combine` brings the files to common units.
"""

from typing import TYPE_CHECKING, Any

from velalign.tracks.reading.options import ReadingOptions

if TYPE_CHECKING:
    from collections.abc import Iterable

    from velalign.tracks.data import Tracks
    from velalign.tracks.reading.combine import Input


def read_tracks(paths: "Input | Iterable[Input]", **options: Any) -> "Tracks":
    """Read cell tracks from files in any of the supported formats, or from DataFrames.

    The `options` are those of `velalign tracks`, as `ReadingOptions` declares them. They are needed
    only where the files do not say: `track_column`, `x_column` and so on choose columns, and
    `pixel_size`, `frame_interval`, `length_unit` and `time_unit` calibrate pixels and frames.

    The result is in `length_unit` and `time_unit` if given, and otherwise in the first file's
    units. Its `notes` say all that was dropped, split or assumed. Raises `InputError` for a file
    that cannot be read, or could be read in more than one way.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"cell": 1, "frame": [0, 1, 2], "x": [0, 3, 6], "y": [0, 4, 8]})
    >>> tracks = velalign.read_tracks(table, pixel_size=2, frame_interval=10, time_unit="min")
    >>> tracks.mean_speed, tracks.length_unit, tracks.time_unit
    (1.0, 'µm', 'min')
    """
    from velalign.tracks.reading.combine import read_files  # the options alone need no pandas

    return read_files(paths, ReadingOptions(**options))

"""napari's points and shapes, whose axes are numbered as in the image: time first, x last."""

from velalign.tracks.reading.layout import Layout, Tracker


def _columns(layout: Layout) -> dict[str, str]:
    axes = sorted(key for key in layout.keys if key.startswith("axis") and key[4:].isdigit())
    columns = {"x": axes[-1], "y": axes[-2]}
    if len(axes) > 2 and not layout.places_for("time") and not layout.places_for("frame"):
        columns["frame"] = axes[0]
    if len(axes) > 3:
        columns["z"] = axes[-3]
    if layout.find("vertexindex") is not None:
        columns["track"] = "trackid index"  # A path that is drawn through time is a track.
    return columns


POINTS = Tracker("napari points", ("axis0", "axis1"), _columns)

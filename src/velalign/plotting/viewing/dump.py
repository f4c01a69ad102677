"""LAMMPS's text dump, which OVITO and AMEP also open. See docs/collective.md."""

from pathlib import Path
from typing import TextIO

import numpy as np

from velalign.analysis.velocity import nearest_image, velocities
from velalign.base.errors import InputError
from velalign.base.files import atomic
from velalign.model import Model
from velalign.plotting.viewing.frames import Frame, Frames

COLUMNS = "id type x y z xu yu zu vx vy vz mux muy muz radius"
ROW = "%d 1 %.12g %.12g 0 %.12g %.12g 0 %.7g %.7g 0 %.7g %.7g 0 %.12g"


def _box(model: Model, places: np.ndarray) -> str:
    """The pattern, widened where need be, as LAMMPS drops what lies outside a closed box."""
    pattern, lines = model.pattern, []
    axes = zip((places.real, places.imag), pattern.periods, pattern.extent, strict=True)
    for along, period, extent in axes:
        half, furthest = period / 2 or extent or 0.0, float(np.abs(along).max())
        if not period and furthest >= half:
            half = furthest + model.radius
        lines.append(f"{-half!r} {half!r}")
    edges = " ".join("pp" if period else "ff" for period in pattern.periods)
    return "\n".join([f"ITEM: BOX BOUNDS {edges} pp", *lines, "-0.5 0.5"])


def _write_frame(file: TextIO, model: Model, frame: Frame) -> None:
    inside = nearest_image(model, frame.places)
    vectors = (
        inside,
        frame.places,
        velocities(model, frame.state),
        np.exp(1j * frame.state["theta"]),
    )
    rows = [np.arange(model.cells) + 1, *(part for v in vectors for part in (v.real, v.imag))]
    file.write(
        f"ITEM: TIMESTEP\n{frame.step}\nITEM: NUMBER OF ATOMS\n{model.cells}\n"
        f"{_box(model, inside)}\nITEM: ATOMS {COLUMNS}\n"
    )
    np.savetxt(file, np.column_stack([*rows, np.full(model.cells, model.radius)]), ROW)


def _write_file(path: Path, model: Model, frames: Frames | list[Frame]) -> int:
    count = 0
    with atomic(path) as partial, partial.open("w", encoding="ascii", newline="\n") as file:
        for frame in frames:
            _write_frame(file, model, frame)
            count += 1
    return count


def write_dump(frames: Frames, out: Path) -> int:
    """Gives the number of frames. As in LAMMPS, a * in the name makes a file for each step."""
    if out.suffix.lower() in (".parquet", ".gz", ".bin"):
        raise InputError(f"a dump is plain text, not {out.suffix}; use a name like run.dump", "out")
    if "*" not in out.name:
        return _write_file(out, frames.run.model, frames)
    return sum(
        _write_file(
            out.with_name(out.name.replace("*", str(frame.step))), frames.run.model, [frame]
        )
        for frame in frames
    )

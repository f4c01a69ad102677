"""LAMMPS's text dump, which OVITO and AMEP also open. See docs/formats.md."""

import re
from pathlib import Path
from typing import TextIO

import numpy as np

from velalign.base.errors import InputError
from velalign.base.files import atomic
from velalign.model import Model
from velalign.model.velocity import nearest_image, velocities
from velalign.plotting.viewing.frames import Frame, Frames

COLUMNS = "id type x y z xu yu zu vx vy vz mux muy muz radius"
ROW = "%d %d %.12g %.12g 0 %.12g %.12g 0 %.7g %.7g 0 %.7g %.7g 0 %.12g"


def _box(model: Model, places: np.ndarray) -> str:
    """The pattern, widened where need be, as LAMMPS drops what lies outside a closed box."""
    pattern, lines = model.pattern, []
    axes = zip(
        (places.real, places.imag), pattern.centre, pattern.periods, pattern.extent, strict=True
    )
    for along, centre, period, extent in axes:
        half, furthest = period / 2 or extent or 0.0, float(np.abs(along - centre).max())
        if not period and furthest >= half:
            half = furthest + model.sizes.largest
        lines.append(f"{centre - half!r} {centre + half!r}")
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
    names = np.arange(model.cells) + 1, model.cell_kind_indices() + 1
    rows = [*names, *(part for v in vectors for part in (v.real, v.imag))]
    file.write(
        f"ITEM: TIMESTEP\n{frame.step}\nITEM: NUMBER OF ATOMS\n{model.cells}\n"
        f"{_box(model, inside)}\nITEM: ATOMS {COLUMNS}\n"
    )
    np.savetxt(file, np.column_stack([*rows, model.cell_radii()]), ROW)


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
    frame_name = re.compile(r"\d+".join(map(re.escape, out.name.split("*"))))
    if any(frame_name.fullmatch(path.name) for path in out.parent.glob("*")):
        raise InputError(
            f"{out.parent} already holds frames named {out.name}, which would mix with these; "
            "delete them, or choose another name",
            "out",
        )
    return sum(
        _write_file(
            out.with_name(out.name.replace("*", str(frame.step))), frames.run.model, [frame]
        )
        for frame in frames
    )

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
    pattern = model.pattern
    lines = []
    axes = zip(
        (places.real, places.imag), pattern.centre, pattern.periods, pattern.extent, strict=True
    )
    for along, centre, period, extent in axes:
        half = period / 2 or extent or 0.0
        furthest = float(np.abs(along - centre).max())
        if not period and furthest >= half:
            half = furthest + model.sizes.largest
        lines.append(f"{centre - half!r} {centre + half!r}")
    edges = " ".join("pp" if period else "ff" for period in pattern.periods)
    return "\n".join([f"ITEM: BOX BOUNDS {edges} pp", *lines, "-0.5 0.5"])


def _write_bonds(path: Path, model: Model) -> None:
    """A LAMMPS data file of the cells at rest. Each stiffness and rest length is a bond type."""
    mesh = model.mesh
    assert mesh
    springs = np.column_stack([mesh.stiffnesses / 2, mesh.rest_lengths]).astype(np.float32)
    springs, types = np.unique(springs, axis=0, return_inverse=True)
    places = nearest_image(model, mesh.places)
    bounds = zip(_box(model, places).splitlines()[1:], "xyz", strict=True)
    names = np.arange(model.cells) + 1
    atoms = [names, 1 + 0 * names, model.cell_kind_indices() + 1, places.real, places.imag]
    sections = {
        "Bond Coeffs # harmonic": ([np.arange(len(springs)) + 1, springs], "%d %.7g %.7g"),
        "Atoms # bond": (atoms, "%d %d %d %.12g %.12g 0"),
        "Bonds": ([np.arange(len(types)) + 1, types + 1, mesh.bonds + 1], "%d %d %d %d"),
    }
    with atomic(path) as partial, partial.open("w", encoding="ascii", newline="\n") as file:
        file.write(
            f"Bonded cells, from velalign\n\n{model.cells} atoms\n{len(types)} bonds\n"
            f"{len(model.kinds) or 1} atom types\n{len(springs)} bond types\n\n"
        )
        file.writelines(f"{ends} {axis}lo {axis}hi\n" for ends, axis in bounds)
        for heading, (columns, row) in sections.items():
            file.write(f"\n{heading}\n\n")
            np.savetxt(file, np.column_stack(columns), row)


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
    rows.append(model.cell_radii())
    columns = COLUMNS
    row = ROW
    if model.network:
        rows.append(~model.is_free)
        columns = f"{COLUMNS} pinned"
        row = f"{ROW} %d"
    file.write(
        f"ITEM: TIMESTEP\n{frame.step}\nITEM: NUMBER OF ATOMS\n{model.cells}\n"
        f"{_box(model, inside)}\nITEM: ATOMS {columns}\n"
    )
    np.savetxt(file, np.column_stack(rows), row)


def _write_file(path: Path, model: Model, frames: Frames | list[Frame]) -> int:
    count = 0
    with atomic(path) as partial, partial.open("w", encoding="ascii", newline="\n") as file:
        for frame in frames:
            _write_frame(file, model, frame)
            count += 1
    return count


def _bonds_file(out: Path) -> Path:
    """Where a network's bonds go, beside the dump `out`."""
    return out.with_name(f"{out.name.replace('*', 'bonds')}.data")


def write_dump(frames: Frames, out: Path) -> int:
    """Gives the number of frames. As in LAMMPS, a * in the name makes a file for each step."""
    if out.suffix.lower() in (".parquet", ".gz", ".bin"):
        raise InputError(f"a dump is plain text, not {out.suffix}; use a name like run.dump", "out")
    count = _write_frames(frames, out)
    if frames.run.model.network:
        _write_bonds(_bonds_file(out), frames.run.model)
    return count


def _write_frames(frames: Frames, out: Path) -> int:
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

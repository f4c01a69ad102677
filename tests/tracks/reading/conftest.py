import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    """Write lines to a file, and return its path."""

    def write(*lines, name="tracks.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
        return path

    return write


@pytest.fixture
def walk(write):
    """A file with one cell that moves 3 along x and 4 along y between the given times."""

    def walk(times=(0, 1, 2), header="track,t [h],x [um],y [um]", name="tracks.csv"):
        return write(header, *(f"1,{t},{3 * i},{4 * i}" for i, t in enumerate(times)), name=name)

    return walk


@pytest.fixture
def table(write):
    """Two cells of six points that move 5 a frame, with each row from a template.

    In it, `k` is the cell (1, 2), `i` the frame (0 to 5), and `n` the row (0 to 11).
    """

    def table(header, row, *more, **how):
        spots = [
            {"k": k, "i": i, "x": 100 * k + 3 * i, "y": 4 * i} for k in (1, 2) for i in range(6)
        ]
        line = row if callable(row) else row.format
        rows = [line(n=n, **spot) for n, spot in enumerate(spots)]
        return write(*filter(None, [header]), *rows, *more, **how)

    return table


@pytest.fixture
def is_whole():
    """Whether tracks are those of `table`, point for point."""

    def is_whole(tracks):
        expected = [[k - 1, i, 100 * k + 3 * i, 4 * i] for k in (1, 2) for i in range(6)]
        return tracks.points[["track", "frame", "x", "y"]].round(9).to_numpy().tolist() == expected

    return is_whole


@pytest.fixture
def crowd():
    """Twenty persistent walkers in one field, in order of frame."""
    random = np.random.default_rng(5)
    angles = random.normal(0, 0.5, (30, 20)).cumsum(axis=0) + random.uniform(0, 7, 20)
    steps = random.gamma(2, 1.5, (30, 20)) * np.exp(1j * angles)
    places = (random.uniform(0, 500, (20, 2)) @ [1, 1j] + steps.cumsum(axis=0)).ravel().round(3)
    frames, cells = np.divmod(np.arange(600), 20)
    return pd.DataFrame({"track": cells + 1, "frame": frames, "x": places.real, "y": places.imag})

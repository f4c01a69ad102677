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

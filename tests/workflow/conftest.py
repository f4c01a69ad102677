import os
import shutil
import sys
from pathlib import Path

import fork_server
import pytest
from working_copy import REPOSITORY, WorkingCopy

import velalign


def pytest_collection_modifyitems(items):
    """Every test that starts Snakemake is slow."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def forked_python():
    with fork_server.serving() as python:
        yield python


@pytest.fixture(scope="module", autouse=True)
def quick_starts(forked_python):
    """Snakemake and its jobs come from the fork server, unless a test names REAL_PYTHON."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "executable", forked_python)
        yield


@pytest.fixture(scope="session")
def finished(tmp_path_factory, forked_python):
    """A small sweep that has been run. Leave it as it is."""
    copy = WorkingCopy(tmp_path_factory.mktemp("finished"))
    copy.run("sweep", "--cores", "2", python=forked_python)
    return copy


@pytest.fixture
def fresh(tmp_path):
    return WorkingCopy(tmp_path)


@pytest.fixture
def copy(fresh, finished):
    """The finished sweep in another folder, without Snakemake's own records of it."""
    for name in ("results", "figures"):
        shutil.copytree(finished.folder / name, fresh.folder / name)
    return fresh


@pytest.fixture
def edited(tmp_path):
    """A function that adds a line to a copy of the package, and gives options to run it with."""
    shutil.copytree(Path(velalign.__file__).parent, tmp_path / "clone/src/velalign")
    for name in ("scripts", "workflow"):
        shutil.copytree(REPOSITORY / name, tmp_path / "clone" / name)
    shutil.copy(REPOSITORY / "environment.yml", tmp_path / "clone")

    def edit(line, *names):
        for name in names:
            with (tmp_path / "clone" / name).open("a") as source:
                source.write(f"{line}\n")
            os.utime(tmp_path / "clone" / name, (0, 0))  # as when an older copy is put back
        return {"env": os.environ | {"PYTHONPATH": str(tmp_path / "clone/src")}}

    return edit

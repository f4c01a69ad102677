import shutil

import pytest
from working_copy import WorkingCopy


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small sweep that has been run. Leave it as it is."""
    copy = WorkingCopy(tmp_path_factory.mktemp("finished"))
    copy.run("sweep", "--cores", "2")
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

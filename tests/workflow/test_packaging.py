"""`velalign init` from an installed package, away from the checkout."""

import filecmp
import os
import subprocess
import sys

import pytest
from working_copy import REPOSITORY, WorkingCopy

from velalign.cli import main

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, REPOSITORY], check=True)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (REPOSITORY / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{REPOSITORY.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_package_lays_out_a_workflow_that_runs(tmp_path, source):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)
    outside = {"env": os.environ | {"PYTHONPATH": str(site)}}
    program = "import velalign.cli as cli; print(cli.__file__); cli.main(['init', 'new study'])"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, **outside)
    assert printed.decode().startswith(str(site))

    copy = WorkingCopy(tmp_path)
    copy.folder = tmp_path / "new study"
    if source is wheel:
        for file in filter(lambda path: path.is_file(), copy.folder.rglob("*")):
            assert filecmp.cmp(file, REPOSITORY / file.relative_to(copy.folder), shallow=False)
    assert copy.planned(**outside)["fig7_hard_walls"] == 1
    copy.configure()
    copy.run("sweep", "fig1_model", "--cores", "2", **outside)
    assert len(copy.table("sweep")) == 2


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(SystemExit):
        main(["init", str(tmp_path)])
    assert "already has Snakefile" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]

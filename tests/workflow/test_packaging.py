"""`velalign init` from an installed package, away from the checkout."""

import os
import shutil
import stat
import subprocess

import pytest
import yaml
from working_copy import REAL_PYTHON, REPOSITORY, WorkingCopy

from velalign.cli import init, main

PIP = [REAL_PYTHON, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, REPOSITORY], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Of a throw-away repository. From a shallow clone, pip's git would fetch without end."""
    repository = folder / "repository"
    for name in ("src", "config", "profiles", "scripts", "workflow"):
        shutil.copytree(REPOSITORY / name, repository / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", "environment.yml", ".gitignore"):
        shutil.copy(REPOSITORY / name, repository)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        subprocess.run(["git", *author, *command], cwd=repository, check=True, capture_output=True)
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_package_lays_out_a_workflow_that_runs(tmp_path, source):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)
    outside = {"env": os.environ | {"PYTHONPATH": str(site)}}
    program = "import velalign.cli as cli; print(cli.__file__); cli.main(['init', 'new study'])"
    printed = subprocess.check_output([REAL_PYTHON, "-c", program], cwd=tmp_path, **outside)
    assert printed.decode().startswith(str(site))

    copy = WorkingCopy(tmp_path)
    copy.folder = tmp_path / "new study"
    requirement = yaml.safe_load((copy.folder / "environment.yml").read_text())["dependencies"][-1]
    subprocess.run([*PIP, "install", *OFFLINE, "--dry-run", *requirement["pip"]], check=True)
    copy.configure()
    assert copy.planned(**outside)["fig7_hard_walls"] == 1
    copy.run("sweep", "fig1_model", "--cores", "2", **outside)
    assert len(copy.table("sweep")) == 2


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(SystemExit):
        main(["init", str(tmp_path)])
    assert "already has Snakefile" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_read_only_installation_gives_a_writable_folder(tmp_path, monkeypatch):
    for name in init.COPIED:
        shutil.copytree(REPOSITORY / name, tmp_path / "template" / name)
    (tmp_path / "template/pyproject.toml").touch()
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "template"], check=True)
    monkeypatch.setattr(init, "TEMPLATE", tmp_path / "template")
    main(["init", str(tmp_path / "study")])
    assert (tmp_path / "study/config/params.yaml").exists()
    assert all(path.stat().st_mode & stat.S_IWUSR for path in (tmp_path / "study").rglob("*"))

"""A step depends on the files that its job really used, and on no others."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from velalign.pipeline import steps
from velalign.pipeline.steps import Step

FILES = {
    "scripts/draw.py": """
import importlib, json, pathlib, subprocess, tempfile
import helper
from lib.scale import SCALE

def main(job):
    style = pathlib.Path("style.txt").read_text()
    far = pathlib.Path("../elsewhere.txt").read_text()
    try:
        pathlib.Path("optional.txt").read_text()
    except FileNotFoundError:
        pass
    list(pathlib.Path("data").glob("*.csv"))
    importlib.import_module("by_" + "name")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["touch", folder + "/scratch"])
        pathlib.Path(folder, "scratch").read_text()
    job.output.text.parent.mkdir(exist_ok=True)
    job.output.text.write_text(f"{SCALE} {style} {far}")
    job.output.text.with_name("undeclared.csv").write_text("1,2")
    if job.params.meddles:
        subprocess.run("echo edited >> style.txt", shell=True)
""",
    "scripts/by_name.py": "",
    "scripts/unused.py": "",
    "scripts/lib/__init__.py": "",
    "scripts/lib/scale.py": "from . import const\nfrom lib.unit import UNIT\nSCALE = const.X*UNIT",
    "scripts/lib/const.py": "X = 2",
    "scripts/lib/unit.py": "UNIT = 3",
    "shipped/helper.py": "",
    "style.txt": "bold",
    "../elsewhere.txt": "far",
}
USED = [name for name in FILES if "unused" not in name]


def write(name, text, mode="w"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with Path(name).open(mode) as file:
        file.write(text)


def step_here(meddles=False):
    scripts, shipped = (str(Path(name).absolute()) for name in ("scripts", "shipped"))
    output, params = {"text": "out/text.txt"}, {"meddles": meddles}
    return Step(f"{scripts}/draw.py", [scripts, shipped], shipped, {}, output, params, {})


def run(step):
    command = [sys.executable, "-P", "-m", "velalign.pipeline.job", step.post()]
    return subprocess.run(command, capture_output=True, text=True)


def is_current(step):
    steps._is_unchanged.cache_clear()
    return step.is_current()


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("VELALIGN_CACHE_DIR", str(tmp_path))  # which hides no file of a project's
    Path("data").mkdir()
    for name, text in FILES.items():
        write(name, text)


def test_each_file_that_was_used_or_made_counts_and_no_other():
    step = step_here()
    assert not is_current(step)
    assert run(step).stderr == ""
    assert Path("out/text.txt").read_text() == "6 bold far"
    for name in [*USED, "out/text.txt", "out/undeclared.csv"]:
        original = Path(name).read_text()
        write(name, "\nEDITED = True", "a")
        assert not is_current(step), name
        Path(name).unlink()
        assert not is_current(step), name
        write(name, original)
        assert is_current(step), name
    for name in (
        "optional.txt",
        "data/new.csv",
        "scripts/helper.py",
    ):  # which would have been used, had they existed
        write(name, "")
        assert not is_current(step), name
        Path(name).unlink()
    write("scripts/unused.py", "EDITED = True")
    write("scripts/lib/const.py", "  # a comment", "a")
    assert is_current(step)


def test_a_copied_folder_follows_its_own_files(tmp_path):
    run(step_here())
    subprocess.run(["cp", "-r", ".", tmp_path / "copy"], check=True)
    os.chdir(tmp_path / "copy")
    assert is_current(step_here())
    write("scripts/lib/const.py", "X = 5")
    assert not is_current(step_here())


def test_an_edit_during_the_job_is_noticed_after_it():
    step = step_here(meddles=True)
    assert run(step).returncode == 0
    assert not is_current(step)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("scripts/draw.py", "print('mine')", "draw.py has no function main(job)"),
        ("scripts/lib/const.py", "\nX = (", "const.py, line 2: "),
    ],
)
def test_a_script_that_cannot_run_is_named(name, text, message):
    write(name, text)
    error = run(step_here()).stderr
    assert message in error
    assert "Traceback" not in error

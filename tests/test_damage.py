"""A stored run is read whole or named as damaged, and a folder has one writer."""

import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import velalign
from velalign import InputError, Model, Run, load, simulate
from velalign.cli import main
from velalign.simulation.runner import CHECKPOINT, SPOOL
from velalign.storage import INTERVALS, TRAJECTORY, Recording

FORMATS = Path(__file__).parent / "formats"
SHORT = Run(model=Model(tau=0.5, kappa=10), time=10, dt=1e-3)
each_file = pytest.mark.parametrize("name", [INTERVALS, TRAJECTORY])
each_format = pytest.mark.parametrize("version", ["v1", "v2"])


def contents(version):
    return {path.name: path.read_bytes() for path in (FORMATS / version).iterdir()}


def flipped(data, bit):
    damaged = bytearray(data)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)


@each_file
def test_a_flipped_bit_anywhere_in_format_2_is_named(name):
    files = contents("v2")
    size, seal = len(files[name]), files[name].index(b"velalign")
    for byte in (*range(0, size, 11), *range(seal, seal + 16), *range(size - 8, size)):
        with pytest.raises(InputError, match=f"{name} is damaged"):
            Recording({**files, name: flipped(files[name], 8 * byte + byte % 8)})


@pytest.mark.slow
@each_file
def test_a_flipped_bit_in_format_1_is_named_or_changes_nothing(name):
    """Damage to the footer's structure is the subtle kind, so most bits are drawn from there."""
    files, whole, draw = contents("v1"), load(FORMATS / "v1"), random.Random(1).sample
    size = len(files[name])
    footer = size - 8 - int.from_bytes(files[name][-8:-4], "little")
    structure = range(8 * footer, 8 * files[name].index(b"{", footer))
    named = 0
    for bit in draw(structure, 300) + draw(range(8 * size), 100):
        try:
            read = Recording({**files, name: flipped(files[name], bit)})
        except InputError as error:
            assert name in str(error)
            named += 1
        else:
            assert read.run == whole.run
            assert read.intervals.equals(whole.intervals)
            assert read.trajectory.equals(whole.trajectory)
    assert named > 100


@each_format
@each_file
def test_a_file_cut_short_is_named_by_every_reader(version, name, tmp_path):
    files = contents(version)
    for other, data in files.items():
        (tmp_path / other).write_bytes(data)
    for length in (0, 3, 4, 100, len(files[name]) // 2, -9, -1):
        (tmp_path / name).write_bytes(files[name][:length])
        for reader in (load, velalign.turnaround, velalign.msd):
            with pytest.raises(InputError, match=f"{name} is damaged"):
                reader(tmp_path)


def test_a_table_edited_and_saved_again_is_not_believed(tmp_path):
    path = simulate(SHORT, tmp_path) / INTERVALS
    pd.read_parquet(path).head(3).to_parquet(path)
    with pytest.raises(InputError, match=INTERVALS):
        load(tmp_path)


def test_files_of_two_runs_are_not_mixed():
    with pytest.raises(InputError, match="different runs"):
        Recording({**contents("v1"), TRAJECTORY: contents("v2")[TRAJECTORY]})


@contextmanager
def simulating(folder):
    """Another process, in the middle of a run that would take days."""
    options = ["--tau=0.5", "--kappa=10", "--dt=1e-3", "--time=1e12", "--sample-interval=1e6"]
    program = "from velalign.cli import main; main()"
    command = [sys.executable, "-c", program, "simulate", *options, "--out", folder]
    with subprocess.Popen(command) as process:
        try:
            while not (folder / SPOOL).exists():
                assert process.poll() is None
                time.sleep(0.02)
            yield process
        finally:
            process.kill()


def test_a_second_simulation_is_refused_and_sigterm_leaves_only_a_checkpoint(tmp_path, capsys):
    with simulating(tmp_path) as first:
        theirs = set(tmp_path.iterdir())
        with pytest.raises(SystemExit, match="2"):
            main(["simulate", "--tau=1", "--time=1", f"--out={tmp_path}"])
        assert "another simulation is writing" in capsys.readouterr().err
        assert set(tmp_path.iterdir()) == theirs
        first.terminate()
        assert first.wait() == -signal.SIGTERM
    assert {path.name for path in tmp_path.iterdir()} == {CHECKPOINT, SPOOL}


def test_the_next_run_clears_what_a_killed_one_left(tmp_path):
    with simulating(tmp_path):
        pass
    assert list(tmp_path.iterdir())
    simulate(SHORT, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {INTERVALS, TRAJECTORY}

"""A run's files are the same bytes on any number of threads, and however often it was stopped."""

import errno
import fcntl
import io
import itertools
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq
import pytest

from velalign import InputError, Model, Run, simulate
from velalign.base.sources import Sources
from velalign.simulation import (
    checkpoint,
    ensemble,
    neighbour_table,
    replica_group,
    runner,
    threads,
)
from velalign.simulation.engine import native
from velalign.simulation.runner import CHECKPOINT, SPOOL

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::velalign.base.errors.AccuracyWarning"),
    pytest.mark.filterwarnings("error:the checkpoint"),
]


def run_of(replicas, each, **model):
    """Its samples and its burn-in end in the middle of blocks of steps."""
    timing = {"dt": 1e-3, "burn_in": 0.013, "sample_interval": 0.05, "fine_time": 0.03}
    return Run(model=Model(tau=0.3, **model), time=replicas * each, replicas=replicas, **timing)


TYPED = {
    "pair_torque": "sin(turn)",
    "reach": 3,
    "kinds": {"a": {"share": 0.5}, "b": {"share": 0.5, "speed": 2}},
}
RUNS = {
    "one cell": run_of(100, 3, kappa=10),
    "several groups": run_of(300, 1, kappa=10),
    "trains": run_of(3, 8, cells=25, length=50.5, kappa=10),
    "a table that grows": run_of(9, 2, geometry="box", cells=19, density=0.9),
    "a table that is sorted": run_of(1, 0.6, geometry="box", cells=2100, density=0.8),
    "one typed system": run_of(1, 2, width=12, length=60, cells=100, **TYPED),
    "typed": run_of(5, 2, width=8, length=20, cells=20, **TYPED),
}


def in_miniature(change):
    """Short runs then have many slices, batches and sortings, and use three threads if asked."""
    change(replica_group, "SLICE", 12_345)
    change(replica_group, "SAMPLE_BATCH", 2000)
    change(replica_group, "CROSSING_BATCH", 20)
    change(ensemble, "SORTING_STEPS", 128)
    change(ensemble, "LEAST_SHARE", 30)
    change(neighbour_table, "FIRST_SLOTS", 2)
    change(runner, "LEAST_CALL", 1)
    change(threads, "available_cores", lambda: 3)


@pytest.fixture(autouse=True)
def miniature(monkeypatch):
    in_miniature(monkeypatch.setattr)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def ctrl_c(run, folder, at, threads=1):
    def press(fraction):
        if fraction >= at and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    pressed = []
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(run, folder, progress=press, threads=threads)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert files_in(folder).keys() == {CHECKPOINT, SPOOL}


@pytest.mark.parametrize("name", RUNS)
def test_neither_threads_nor_stops_change_a_byte(name, tmp_path):
    run, broken = RUNS[name], tmp_path / "broken"
    unbroken = files_in(simulate(run, tmp_path / "1", threads=1))
    for count in (2, 3):
        assert files_in(simulate(run, tmp_path / str(count), threads=count)) == unbroken
    for at, count in ((0, 1), (0.25, 3), (0.4, 1), (0.6, 2)):
        ctrl_c(run, broken, at, count)
    fractions = []
    assert files_in(simulate(run, broken, progress=fractions.append, threads=3)) == unbroken
    assert fractions[0] > 0.6
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_ctrl_c_after_the_last_step_loses_nothing(tmp_path):
    run = RUNS["several groups"]
    ctrl_c(run, tmp_path / "broken", at=1)
    fractions = []
    resumed = simulate(run, tmp_path / "broken", progress=fractions.append)
    assert files_in(resumed) == files_in(simulate(run, tmp_path / "unbroken"))
    assert not fractions


def die(name, folder, blow, victim, call):
    """Run in another process, which signals itself in that call of a function."""
    warnings.simplefilter("ignore")
    in_miniature(setattr)
    checkpoint.SECONDS_BETWEEN, checkpoint.LARGEST_SHARE = 0, 1e9
    owner, function = {
        "stepping": (replica_group.ReplicaGroup, "_step_through"),
        "saving": (checkpoint.hashlib, "file_digest"),  # the arrays are written, and no checksum
        "finishing": (sys.modules["velalign.storage.writer"], "seal"),
    }[victim]
    original, calls = getattr(owner, function), itertools.count(1)

    def fatal(*arguments):
        if next(calls) == int(call):
            os.kill(os.getpid(), getattr(signal, blow))
        return original(*arguments)

    setattr(owner, function, fatal)
    simulate(RUNS[name], folder, threads=2)


@pytest.mark.parametrize("name", ["one cell", "trains", "a table that is sorted", "typed"])
def test_a_killed_job_goes_on_to_the_same_bytes(name, tmp_path):
    unbroken = files_in(simulate(RUNS[name], tmp_path / "unbroken", threads=1))
    program = "import sys, test_resuming, velalign.storage.writer; test_resuming.die(*sys.argv[1:])"
    for blow, victim, call in (
        ("SIGKILL", "saving", "3"),
        ("SIGTERM", "stepping", "2"),
        ("SIGKILL", "stepping", "3"),
        ("SIGKILL", "finishing", "1"),
    ):
        command = [sys.executable, "-c", program, name, tmp_path / "killed", blow, victim, call]
        ended = subprocess.run(command, cwd=Path(__file__).parent)
        assert ended.returncode == -getattr(signal, blow)
        assert (tmp_path / "killed" / CHECKPOINT).exists()
    assert files_in(simulate(RUNS[name], tmp_path / "killed")) == unbroken


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("name", [CHECKPOINT, SPOOL])
@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: os.truncate(path, 20)])
def test_a_damaged_checkpoint_is_discarded_with_a_note(name, harm, tmp_path):
    run = RUNS["one cell"]
    ctrl_c(run, tmp_path / "broken", at=0.5)
    harm(tmp_path / "broken" / name)
    with pytest.warns(UserWarning, match="is damaged; starting again"):
        simulate(run, tmp_path / "broken")
    assert files_in(tmp_path / "broken") == files_in(simulate(run, tmp_path / "unbroken"))


def test_other_settings_are_refused_and_leave_the_checkpoint(tmp_path):
    ctrl_c(RUNS["one cell"], tmp_path, at=0.5)
    before = files_in(tmp_path)
    with pytest.raises(InputError, match="unfinished run with other settings"):
        simulate(run_of(100, 3, kappa=11), tmp_path)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("owner", "name", "note", "goes_on"),
    [
        (Sources, "digest", "other code; starting again", False),
        (checkpoint, "compiler", "another CPU", True),
    ],
)
def test_another_cpu_goes_on_and_other_code_starts_again(owner, name, note, goes_on, tmp_path):
    run, fractions = RUNS["one cell"], []
    unbroken = files_in(simulate(run, tmp_path / "unbroken"))
    with mock.patch.object(owner, name, lambda *_: "other"):
        ctrl_c(run, tmp_path / "broken", at=0.5)
    with pytest.warns(UserWarning, match=note):
        simulate(run, tmp_path / "broken", progress=fractions.append)
    assert (fractions[0] > 0.5) == goes_on
    assert files_in(tmp_path / "broken") == unbroken


def test_a_finished_run_is_simulated_again_only_if_damaged(tmp_path):
    whole, fractions = files_in(simulate(RUNS["one cell"], tmp_path)), []
    simulate(RUNS["one cell"], tmp_path, progress=fractions.append)
    assert not fractions
    flip_a_bit(tmp_path / "trajectory.parquet")
    assert files_in(simulate(RUNS["one cell"], tmp_path)) == whole


@pytest.mark.parametrize("refusal", [524, errno.ENOSYS, errno.ENOLCK])  # 524 is Cray's
def test_a_file_system_without_locks_keeps_runs_and_kernels(refusal, tmp_path, monkeypatch):
    run = RUNS["one cell"]
    unbroken = files_in(simulate(run, tmp_path / "unbroken"))
    monkeypatch.setattr(fcntl, "flock", mock.Mock(side_effect=OSError(refusal, "no locks")))
    ctrl_c(run, tmp_path / "broken", at=0.5)
    assert files_in(simulate(run, tmp_path / "broken")) == unbroken

    monkeypatch.setenv("VELALIGN_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(native, "link", bytes)
    monkeypatch.setattr(native, "_compile", mock.Mock(side_effect=[MemoryError, b"code"]))
    with mock.patch.object(Path, "unlink"), pytest.raises(MemoryError):  # killed as it compiles
        native.load.__wrapped__("variant")
    assert [native.load.__wrapped__("variant") for _ in range(2)] == [b"code"] * 2
    assert fcntl.flock.called


@pytest.mark.parametrize(("replicas", "cells"), [(6, 25), (1, 100)])
def test_a_run_that_fails_for_good_leaves_nothing_and_says_the_same(
    replicas, cells, tmp_path, monkeypatch
):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN", 0)
    run = run_of(replicas, 20, width=40, length=40, ends=True, cells=cells, torque="log(19 - y)/99")
    assert len(ensemble.replica_groups(run)) == 1
    messages = set()
    for count in (1, 3):
        with pytest.raises(InputError, match="non-finite") as error:
            simulate(run, tmp_path, threads=count)
        messages.add(str(error.value))
        assert not files_in(tmp_path)
    assert len(messages) == 1


def test_independent_groups_stop_at_whichever_true_failure_comes_first(tmp_path):
    """To name the same one as a single thread, a doomed run might have to go on for hours."""
    run = run_of(6, 20, width=40, length=40, ends=True, cells=20, torque="log(19 - y)/99")
    failures = []
    for replicas in ensemble.replica_groups(run):
        with pytest.raises(InputError, match="non-finite") as error:
            alone = replica_group.ReplicaGroup(run, replicas)
            while not alone.is_finished:
                list(alone.advance())
        failures.append(str(error.value))
    assert len(set(failures)) == 6
    for count in (1, 3):
        with pytest.raises(InputError) as error:
            simulate(run, tmp_path, threads=count)
        assert str(error.value) in failures[:count]
        assert not files_in(tmp_path)


def test_joined_row_groups_are_the_file_that_pyarrow_would_write(tmp_path):
    for path in simulate(RUNS["typed"], tmp_path).iterdir():
        ours, sink = pq.ParquetFile(path), io.BytesIO()
        repeating = ["replica", "cell", "steps", "step", "time", "speed", "turns", "kind", "radius"]
        exact = set(ours.schema.names) - {"time", "x", "y", "theta", "speed", "radius"}
        options = {"use_dictionary": repeating, "write_statistics": list(exact)}
        with pq.ParquetWriter(
            sink, ours.schema_arrow, compression="zstd", write_page_checksum=True, **options
        ) as writer:
            for index in range(ours.num_row_groups):
                writer.write_table(ours.read_row_group(index))
        assert ours.num_row_groups > 2
        assert ours.metadata.to_dict() == pq.ParquetFile(sink).metadata.to_dict()


def test_a_team_pauses_together_when_one_record_is_full():
    """Cells that turn at random fill the kernel's record of intervals within one call."""
    model = Model(tau=100, width=100, length=100, cells=1000, kappa_cell=1, law="none")
    run = Run(model=model, time=4000, dt=0.1, burn_in=0)
    recorded = []
    for count in (1, 3):
        cells = ensemble.Ensemble(run, range(1), count)
        batches = [*cells.advance(run.steps), cells.take_finished()]
        assert len(batches) > 2
        recorded.append([column.tobytes() for column in ensemble.joined(batches)])
    assert recorded[0] == recorded[1]


def test_a_job_asks_only_for_threads_that_it_can_use(monkeypatch):
    monkeypatch.undo()
    box = {"geometry": "box", "density": 0.8}
    for model, replicas, useful in (
        ({}, 1, 1),
        ({}, 128, 4),
        ({"cells": 25, "length": 60}, 1, 1),
        ({"cells": 25, "length": 60}, 6, 6),
        ({"cells": 1000, **box}, 1, 1),
        ({"cells": 100_000, **box}, 1, 20),
    ):
        run = Run(model=Model(tau=0.3, **model), time=1e4, replicas=replicas)
        assert runner.useful_threads(run) == useful


@pytest.mark.parametrize("count", [0, -1, 1.5, "all", True])
def test_a_bad_number_of_threads_is_refused(count):
    with pytest.raises(InputError, match="threads: must be"):
        simulate(RUNS["one cell"], threads=count)

"""The compiled code: that it is vectorised, portable, and never stale."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from probes import probe

import velalign
from velalign import Model, Run
from velalign.simulation import kernel
from velalign.simulation.engine import native
from velalign.simulation.workspace import Variant

x86_only = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 CPUs")
PROGRAM = """
import json, sys
from velalign import Model
from velalign import Run
from velalign.simulation.runner import sample_paths
ends = []
for model in json.loads(sys.argv[1]):
    run = Run(model=Model(tau=0.3, **model), time=3.2, replicas=32, burn_in=0, sample_interval=0.1)
    ends += sample_paths(run).theta[-1].tolist()
print(json.dumps({"theta": ends, "compiled": "numba" in sys.modules}))
"""


def in_new_process(models=({},), **environment):
    command = [sys.executable, "-c", PROGRAM, json.dumps(models)]
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return json.loads(subprocess.check_output(command, env=environment))


@pytest.mark.slow
def test_the_cache_is_used_until_any_kernel_source_changes(tmp_path):
    shutil.copytree(Path(velalign.__file__).parent, tmp_path / "velalign")
    places = {"PYTHONPATH": tmp_path, "VELALIGN_CACHE_DIR": tmp_path / "cache"}
    first, second = in_new_process(**places), in_new_process(**places)
    assert (first["compiled"], second["compiled"]) == (True, False)
    assert first["theta"] == second["theta"]

    (stored,) = (tmp_path / "cache").glob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert in_new_process(**places) == first

    callee = tmp_path / "velalign/simulation/engine/noise.py"
    callee.write_text(callee.read_text().replace("radius * sin,", "radius * sin * 0.5,"))
    assert in_new_process(**places)["theta"] != first["theta"]


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_does_not_stop_a_run(tmp_path):
    (tmp_path / "file").touch()
    assert (
        in_new_process(VELALIGN_CACHE_DIR=tmp_path / "file/cache")["theta"]
        == in_new_process()["theta"]
    )


@pytest.mark.slow
@x86_only
@pytest.mark.parametrize("cpu", ["haswell", "generic"])
def test_older_cpus_give_the_same_trajectories(cpu):
    if cpu == "haswell" and "+avx2" not in native.cpu()[1]:
        pytest.skip("this CPU cannot run AVX2")
    models = [{}, {"width": 0.01}, {"cells": 10, "length": 20.5, "kappa": 100}]
    older, host = in_new_process(models, NUMBA_CPU_NAME=cpu), in_new_process(models)
    close = [abs(a - b) < 1e-3 for a, b in zip(older["theta"], host["theta"], strict=True)]
    # Rounding differs, and a rare contact or split step that falls the other way amplifies it.
    assert sum(close) > 0.97 * len(close)


@pytest.mark.slow
@x86_only
@pytest.mark.parametrize(
    "model",
    [
        Model(tau=1),
        Model(tau=1, width=1),
        Model(tau=1, cells=25, length=99),
        Model(tau=1, cells=19, geometry="disc", pattern_radius=5.5),
    ],
)
def test_kernels_are_vector_code_that_calls_no_library(model, monkeypatch):
    module = native.standalone_module(kernel.build(Variant.of(Run(model=model, time=1e5))))
    monkeypatch.setenv("NUMBA_CPU_NAME", "haswell")
    assembly = native.target_machine().emit_assembly(module)
    assert len(re.findall(r"vfn?m\w+ps.*ymm", assembly)) > 100
    assert "zmm" not in assembly
    outside = [function.name for function in module.functions if function.is_declaration]
    assert all(name.startswith("llvm.") for name in outside)


def test_a_kernel_that_needs_numba_to_run_is_refused():
    def may_raise(work, c, record, step, stop):
        if step < 0:
            raise ValueError
        return stop

    with pytest.raises(TypeError, match="must not raise"):
        probe(may_raise, Run(model=Model(tau=1), time=1))

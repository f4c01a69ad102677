"""A user's own rules, in a folder from `velalign init`, as docs/extending.md describes them."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import yaml
from working_copy import REPOSITORY, SMALL_SWEEP

from velalign.cli import main

BLOCKS = re.findall(r"```\w+\n(.*?)```", (REPOSITORY / "docs/extending.md").read_text(), re.S)
PLAIN_RULES = """
rule by_script:
    input: runs(tau=config["mine"]["tau"], time=config["mine"]["time"], dt=1e-3, kappa=1, seed=1)
    output: "script.txt"
    script: "count.py"

rule by_shell:
    input: runs(tau=1, geometry="box", cells=9, length=12, time=2, dt=1e-3, burn_in=0, seed=1)
    output: "shell.txt"
    shell: "ls {input} > {output}"
"""
COUNT = """
import pathlib, velalign
taus = [velalign.load(pathlib.Path(file).parent).run.model.tau for file in snakemake.input]
pathlib.Path(snakemake.output[0]).write_text(str(taus))
"""
WATCHED_RULE = """
rule watched:
    input: job=step("watched.py")
    output: text="watched.txt"
    log: "watched.log"
    shell: STEP
"""
WATCHED = """
import subprocess, sys
def main(job):
    job.output.text.write_text("written")
    subprocess.run([sys.executable, "-m", "snakemake", "watched", "-n", "--ri"], check=True)
"""
DEPLOYED = """
configfile: "config/params.yaml"
module deployed:
    snakefile: "{}"
    config: config
use rule * from deployed
"""


def test_the_documented_figure_is_made_costed_and_checked(fresh, monkeypatch, capsys):
    for block in BLOCKS[:3]:
        fresh.write(block.splitlines()[0].removeprefix("# "), block, "a")

    fresh.run("narrowing", "--cores", "2")

    points = fresh.table("narrowing")
    assert list(points["width"]) == [0.01, 0.1, 1]
    assert points["time"].is_monotonic_decreasing
    assert (fresh.folder / "figures/narrowing.png").stat().st_size > 5000
    fresh.write("scripts/narrowing.py", "EDITED = True\n", "a")
    assert fresh.planned("narrowing") == {"narrowing": 1}

    monkeypatch.chdir(fresh.folder)
    capsys.readouterr()
    main(["cost", "--json"])
    cost = json.loads(capsys.readouterr().out)["narrowing"]
    assert (cost["simulations"], cost["to_run"]) == (6, 0)
    for slip, advice in {
        "narowing={time: 1}": "narrowing",
        "narrowing={widht: 1}": "width",
    }.items():
        assert f"did you mean {advice}?" in fresh.run("-n", "--config", slip, fails=True)


def test_plain_rules_use_runs_and_an_undeclared_section(fresh):
    fresh.write("Snakefile", PLAIN_RULES, "a")
    fresh.write("count.py", COUNT)
    fresh.write("config/params.yaml", "mine: {tau: [1, 2], time: 1e2}\n", "a")
    output = fresh.run("by_script", "by_shell", "--cores", "2")
    assert "nothing checks the keys of `mine:`" in output
    assert (fresh.folder / "script.txt").read_text() == "[1.0, 2.0]"
    assert "tau1_box12_seed1_cells9" in (fresh.folder / "shell.txt").read_text()


def test_a_module_obeys_its_config_and_prefix(fresh):
    (module,) = (block for block in BLOCKS if "module cells:" in block)
    fresh.write("Snakefile", module.replace("    config:", '    prefix: "theirs"\n    config:'))
    fresh.run("cells_sweep", "--cores", "2")
    table = pd.read_csv(fresh.folder / "theirs/results/tables/sweep.csv")
    assert table[["tau", "dt"]].to_numpy().tolist() == [[0.5, 1e-4], [1, 1e-4]]
    assert fresh.planned("cells_sweep") == {}


def test_a_dry_run_does_not_disturb_a_step_that_is_writing(fresh):
    fresh.write("Snakefile", WATCHED_RULE, "a")
    fresh.write("watched.py", WATCHED)
    fresh.run("watched", "--cores", "1")
    assert (fresh.folder / "watched.txt").read_text() == "written"
    assert fresh.planned("watched") == {}


def test_scripts_that_happen_to_have_the_names_of_velaligns_are_pointed_out(copy):
    for name in ("simulate", "measure", "study/figure"):
        copy.write(f"scripts/{name}.py", "print('my own')")
    output = copy.run("sweep", "--cores", "1", fails=True)
    assert "Your scripts/study/figure.py stands in for velalign's" in output
    assert "has no function main(job)" in output
    assert re.findall(r"^localrule (\w+)", output, re.M) == ["study_figure"]
    assert copy.command("clean")["runs"] == []


def test_another_working_folder_has_one_config_for_snakemake_cost_and_clean(copy):
    home, other = copy.folder, copy.folder / "other"
    copy.write(
        "other/config/params.yaml", yaml.safe_dump({"sweep": SMALL_SWEEP | {"tau": [0.5, 2]}})
    )
    shutil.copytree(home / "results", other / "results")
    assert copy.planned("sweep", "--directory", "other")["simulate"] == 2
    copy.folder = other
    assert copy.command("cost", "sweep")["sweep"]["to_run"] == 2
    assert [Path(run).name[:7] for run in copy.command("clean")["runs"]] == ["tau0.3_"] * 2


def test_the_rules_alone_find_the_installed_scripts(copy, tmp_path):
    """As when snakedeploy loads them from a URL, and the catalog's advice is followed."""
    shutil.copytree(REPOSITORY / "workflow", tmp_path / "fetched/workflow")
    copy.write("Snakefile", DEPLOYED.format(tmp_path / "fetched/workflow/Snakefile"))
    copy.configure(output={"dpi": 50})
    assert copy.planned("sweep") == {"study_figure": 1}

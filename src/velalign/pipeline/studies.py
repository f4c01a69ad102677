"""The runs and steps behind each target. Step names match the rules in workflow/rules."""

import math
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from velalign.config.schema import Config
from velalign.errors import InputError
from velalign.model import Model, default_replicas
from velalign.pipeline.naming import folder_name, number_text
from velalign.pipeline.plan import TABLE_CODE, Plan

TRACK_CODE = (*TABLE_CODE, "tracks/**/*.py", "tracks/**/*.j2", "style.py")
SYNTHETIC_CODE = (*TRACK_CODE, "synthetic.py", "simulation/*.py", "model.py")
PAPER_FIGURES = (
    *("fig1_model", "fig2_angles", "fig3_turnaround", "fig4_msd"),
    *("fig5_trains", "fig6_histogram", "fig7_hard_walls"),
)
EXTRA_FIGURES = (
    *("extra_confinement", "extra_widths", "extra_convergence"),
    *("extra_laws", "extra_speed", "extra_ends", "extra_inference"),
)
CLAIM_TABLES = (
    *("well_angles", "well_width", "turnaround", "theory", "histogram_cutoffs", "msd"),
    *("msd_theory", "diffusivity", "regimes", "convergence", "barriers", "speed", "ends"),
    "open_channel",
)
TRACE_SAMPLES = 30_000
FINE_LAGS = 100  # the short lags span this factor, and are sampled on their own scale


def make_plan(config: Config) -> Plan:
    plan = Plan(config)
    for add in (
        *(_single_paths, _distributions, _turnaround, _msd, _trains, _sweep),
        *(_finite_confinement, _variations, _ends, _inference_check, _experiments),
    ):
        add(plan)
    for figure in (*PAPER_FIGURES, "sweep_figure", *EXTRA_FIGURES):
        plan.add_figure(figure)
    plan.add_step("claims", code=(*TABLE_CODE, "claims/*"))
    return plan


def _trapped(plan: Plan, tau: float, **physics: Any) -> Model:
    return Model(tau=tau, kappa=plan.config.simulation.kappa, **physics)


def _jobs(plan: Plan, *lists: Sequence[Any]) -> int:
    return math.prod(map(len, (*lists, plan.config.simulation.seeds)))


def _single_paths(plan: Plan) -> None:
    """A plotted path is one continuous trajectory, so it has a run of its own."""
    drawn, trace = plan.config.illustration, plan.config.turnaround
    one: dict[str, Any] = {"seeds": plan.config.simulation.seeds[:1], "replicas": 1}
    with plan.section("paper", "illustration"):
        model = Model(tau=drawn.tau, kappa=drawn.kappa)
        runs = plan.add_runs(model, drawn.time, sample_interval=drawn.time / 1000, **one)
        plan.add_step("model_path_table", runs=runs)
    with plan.section("paper", "turnaround", time="turnaround.trace_time"):
        model, interval = _trapped(plan, trace.trace_tau), trace.trace_time / TRACE_SAMPLES
        runs = plan.add_runs(model, trace.trace_time, sample_interval=interval, **one)
        plan.add_step("trace_table", runs=runs)


def _distributions(plan: Plan) -> None:
    angles, histogram = plan.config.angles, plan.config.histogram
    with plan.section("paper", "angles", _jobs(plan, angles.tau)):
        runs = [
            run for tau in angles.tau for run in plan.add_runs(_trapped(plan, tau), angles.time)
        ]
        plan.add_step("angle_tables", runs=runs, bins=angles.bins)
    with plan.section("paper", "histogram"):
        fit = plan.add_fit(_trapped(plan, histogram.tau), histogram.time)
        plan.add_step("histogram_table", runs=plan.fits[fit], fits=[fit], bins=histogram.bins)


def _turnaround(plan: Plan) -> None:
    grid, walls = plan.config.turnaround, plan.config.walls
    with plan.section("paper", "turnaround", _jobs(plan, grid.tau)):
        fits = [plan.add_fit(_trapped(plan, tau), grid.time) for tau in grid.tau]
    for tau in grid.tau:
        length = "short_time" if tau >= walls.short_from_tau else "time"
        with plan.section("paper", "walls", time=f"walls.{length}"):
            fits.append(plan.add_fit(Model(tau=tau, width=walls.width), getattr(walls, length)))
    plan.add_step("turnaround_table", fits=fits)
    plan.add_step("theory_table", tau=grid.tau)


def _msd(plan: Plan) -> None:
    msd, shared = plan.config.msd, plan.config.simulation
    with plan.section("paper", "msd", _jobs(plan, msd.kappa)):
        if not shared.dt <= msd.shortest_lag < msd.longest_lag:
            raise InputError("must lie between simulation.dt and msd.longest_lag", "shortest_lag")
        time, shortest = msd.time / len(shared.seeds), 1.5 * msd.longest_lag
        if time < shortest:
            least = number_text(shortest * len(shared.seeds))
            raise InputError(f"is too short for msd.longest_lag; use {least} or more", "time")
        fine = round(msd.shortest_lag / shared.dt) * shared.dt
        sampling: dict[str, Any] = {
            "replicas": default_replicas(time, shortest),
            "fine_interval": fine,
            "fine_time": 20 * FINE_LAGS * fine,
            "sample_interval": FINE_LAGS * fine,
        }
        models = [Model(tau=msd.tau, kappa=kappa) for kappa in msd.kappa]
        runs = [run for model in models for run in plan.add_runs(model, msd.time, **sampling)]
        plan.add_step("msd_tables", runs=runs, longest_lag=msd.longest_lag)


def _trains(plan: Plan) -> None:
    trains = plan.config.trains
    physics = trains.model_dump(include={"cells", "radius", "length", "kappa_cell", "ends"})
    sampling: dict[str, Any] = {"replicas": 1, "sample_interval": trains.sample_interval}

    def runs(taus: Sequence[float], seeds: Sequence[int]) -> list[str]:
        return [
            plan.add_runs(_trapped(plan, tau, **physics), trains.time, [seed], **sampling)[0]
            for tau, seed in product(taus, seeds)
        ]

    with plan.section("paper", "trains"):
        if trains.cells < 2:
            raise InputError("must be 2 or more", "cells")
        if (trains.snapshots - 1) * trains.snapshot_gap > trains.time:
            raise InputError("do not fit in trains.time; use fewer, or a smaller gap", "snapshots")
        taus = sorted({*trains.tau, trains.snapshot_tau})
        shown = trains.model_dump(exclude={*physics, "time", "sample_interval"})
        plan.add_step("train_tables", runs=runs(taus, plan.config.simulation.seeds[:1]), **shown)
    seeds = plan.config.extras.regimes.seeds
    with plan.section("extras", "extras.regimes", len(trains.tau) * len(seeds)):
        plan.add_step("regimes_table", runs=runs(trains.tau, seeds))


def _sweep(plan: Plan) -> None:
    sweep = plan.config.sweep
    physics = sweep.model_dump(include={"law", "speed_spread"})
    # A setting without effect is left out, so that it cannot keep equal runs apart.
    if sweep.speed_spread:
        physics["speed_time"] = sweep.speed_time
    if sweep.ends:
        physics |= sweep.model_dump(include={"ends", "length", "kappa_cell"})
    across: list[dict[str, Any]] = [{"kappa": kappa} for kappa in sweep.kappa]
    across += [{"width": width} for width in sweep.width]
    jobs = len(across) * len(sweep.tau) * len(sweep.seeds)
    with plan.section("sweep", "sweep", jobs, dt="sweep.dt"):
        models = [Model(tau=tau, **held, **physics) for held, tau in product(across, sweep.tau)]
        fits = [plan.add_fit(model, sweep.time, sweep.seeds, dt=sweep.dt) for model in models]
        plan.add_step("sweep_table", fits=fits)


def _finite_confinement(plan: Plan) -> None:
    extras = plan.config.extras
    for name, axis in (("confinement", "kappa"), ("widths", "width")):
        study = getattr(extras, name)
        values = getattr(study, axis)
        with plan.section("extras", f"extras.{name}", _jobs(plan, study.tau, values)):
            models = [Model(tau=tau, **{axis: value}) for tau, value in product(study.tau, values)]
            plan.add_step(f"{name}_table", fits=[plan.add_fit(m, study.time) for m in models])
            plan.add_step(f"{name}_theory", tau=study.tau, axis=axis, values=values)
    study, key = extras.convergence, "extras.convergence"
    with plan.section("extras", key, _jobs(plan, study.kappa, study.dt), dt=f"{key}.dt"):
        if len(study.dt) < 2:
            raise InputError("needs two or more values to extrapolate from", "dt")
        fits = [
            plan.add_fit(Model(tau=study.tau, kappa=kappa), study.time, dt=dt)
            for kappa, dt in product(study.kappa, study.dt)
        ]
        plan.add_step("convergence_tables", fits=fits)


def _variations(plan: Plan) -> None:
    laws, speed = plan.config.extras.laws, plan.config.extras.speed
    with plan.section("extras", "extras.laws", _jobs(plan, laws.law, laws.tau)):
        models = [_trapped(plan, tau, law=law) for law, tau in product(laws.law, laws.tau)]
        plan.add_step("law_tables", fits=[plan.add_fit(model, laws.time) for model in models])
    with plan.section("extras", "extras.speed", _jobs(plan, speed.speed_spread)):
        models = [_trapped(plan, speed.tau)] + [
            _trapped(plan, speed.tau, speed_spread=spread, speed_time=speed.speed_time)
            for spread in speed.speed_spread
            if spread
        ]
        plan.add_step("speed_table", fits=[plan.add_fit(model, speed.time) for model in models])


def _ends(plan: Plan) -> None:
    ends, seeds = plan.config.extras.ends, plan.config.simulation.seeds[:1]
    with plan.section("extras", "extras.ends"):
        runs = []
        for cells, law, stiffness in product(
            sorted({1, ends.train_cells}), ("arcsin", "none"), ends.kappa_cell
        ):
            channel = {"length": ends.length, "ends": True, "kappa_cell": stiffness}
            model = _trapped(plan, ends.tau, law=law, cells=cells, **channel)
            time = ends.time if cells == 1 else ends.train_time
            replicas = min(default_replicas(time, 300), 32)
            runs += plan.add_runs(model, time, seeds, replicas=replicas, sample_interval=0.1)
        plan.add_step("ends_tables", runs=runs)
        open_channel = plan.add_fit(_trapped(plan, ends.tau), plan.config.turnaround.time)
        plan.add_step("open_channel_table", fits=[open_channel])


def inference_cases(config: Config) -> dict[str, dict[str, Any]]:
    check = config.extras.inference
    tau = check.variant_tau
    return {
        **{f"tau{number_text(value)}": {"tau": value} for value in check.tau},
        "walls_corrected": {"tau": tau, "width": check.width},
        "walls_uncorrected": {"tau": tau, "width": check.width, "correct_width": False},
        "unequal_speeds": {"tau": tau, "speed_cv": check.speed_cv},
    }


def _inference_check(plan: Plan) -> None:
    experiments = plan.config.extras.inference.experiments
    for name, case in inference_cases(plan.config).items():
        plan.add_step(f"trials_{name}", code=SYNTHETIC_CODE, case=case, experiments=experiments)
    plan.add_step("inference_table", cases=list(inference_cases(plan.config)))


def _experiments(plan: Plan) -> None:
    for name, experiment in plan.config.experiments.items():
        key, files = f"experiments.{name}", [*experiment.confined, *experiment.free]
        if not experiment.free and not (experiment.confined and experiment.persistence):
            raise InputError(f"{key}: needs `free` tracks, or `confined` ones and a `persistence`")
        if experiment.free and experiment.persistence:
            raise InputError(f"{key}: give `free` tracks or a `persistence`, not both")
        for file in files:
            if not Path(file).is_file():
                raise InputError(f"{key}: there is no file {file}; paths start at the Snakefile")
        # A file replaced by an older one would pass Snakemake's test of dates.
        stamps = [(Path(file).stat().st_size, Path(file).stat().st_mtime_ns) for file in files]
        plan.add_step(
            f"experiment_{folder_name(name)}",
            files=files,
            code=TRACK_CODE,
            title=name,
            options=experiment.model_dump(),
            stamps=stamps,
        )
    plan.add_step("experiments_table", names=list(plan.config.experiments))
    plan.add_figure("experiments_figure", names=list(plan.config.experiments))

# The paper's seven figures, each after the grid and the tables behind it.

from velalign.model import default_replicas

DRAWN, ANGLES, TURNAROUND = SETTINGS.illustration, SETTINGS.angles, SETTINGS.turnaround
MSD, TRAINS, HISTOGRAM, WALLS = SETTINGS.msd, SETTINGS.trains, SETTINGS.histogram, SETTINGS.walls
ONE_PATH = dict(seed=SEEDS[0], replicas=1)  # a plotted path is one continuous trajectory
TRAIN_KEYS = {"cells", "radius", "length", "kappa_cell", "ends", "time", "sample_interval"}
TRAIN = dict(TRAINS.model_dump(include=TRAIN_KEYS), kappa=KAPPA, replicas=1)


use rule local_step as model_path_table with:
    input:
        path=runs("illustration", **dict(DRAWN), sample_interval=DRAWN.time / 1000, **ONE_PATH),
        job=step("scripts/paper/model_path_table.py"),
    output:
        path=table("model_path"),
    log:
        LOGS / "model_path_table.log",


use rule local_step as fig1_model with:
    input:
        path=rules.model_path_table.output.path,
        job=step("scripts/paper/fig1_model.py"),
    output:
        **figure("fig1_model", "The paper"),
    log:
        LOGS / "fig1_model.log",


use rule local_step as angle_tables with:
    input:
        trap=runs("angles", tau=ANGLES.tau, kappa=KAPPA, time=ANGLES.time),
        job=step("scripts/paper/angle_tables.py"),
    output:
        angles=table("angles"),
        boltzmann=table("boltzmann"),
        wells=table("well_angles"),
        widths=table("well_width"),
    log:
        LOGS / "angle_tables.log",
    params:
        bins=ANGLES.bins,


use rule local_step as fig2_angles with:
    input:
        angles=rules.angle_tables.output.angles,
        boltzmann=rules.angle_tables.output.boltzmann,
        job=step("scripts/paper/fig2_angles.py"),
    output:
        **figure("fig2_angles", "The paper"),
    log:
        LOGS / "fig2_angles.log",


use rule local_step as turnaround_table with:
    input:
        trap=fits("turnaround", tau=TURNAROUND.tau, kappa=KAPPA, time=TURNAROUND.time),
        walls=[
            fits("walls", tau=tau, width=WALLS.width, time=WALLS.time_at(tau))[0]
            for tau in TURNAROUND.tau
        ],
        job=step("scripts/turnaround_table.py"),
    output:
        points=table("turnaround"),
        cutoffs=table("turnaround_cutoffs"),
    log:
        LOGS / "turnaround_table.log",


use rule local_step as theory_table with:
    input:
        job=step("scripts/paper/theory_table.py"),
    output:
        theory=table("theory"),
    log:
        LOGS / "theory_table.log",
    params:
        tau=TURNAROUND.tau,


use rule local_step as trace_table with:
    input:
        path=runs(
            "turnaround",
            tau=TURNAROUND.trace_tau,
            kappa=KAPPA,
            time=TURNAROUND.trace_time,
            sample_interval=TURNAROUND.trace_time / 30_000,
            **ONE_PATH,
        ),
        job=step("scripts/paper/trace_table.py"),
    output:
        trace=table("trace"),
    log:
        LOGS / "trace_table.log",


use rule local_step as fig3_turnaround with:
    input:
        points=rules.turnaround_table.output.points,
        theory=rules.theory_table.output.theory,
        trace=rules.trace_table.output.trace,
        job=step("scripts/paper/fig3_turnaround.py"),
    output:
        **figure("fig3_turnaround", "The paper"),
    log:
        LOGS / "fig3_turnaround.log",


use rule local_step as msd_tables with:
    input:
        trap=runs(
            "msd",
            tau=MSD.tau,
            kappa=MSD.kappa,
            time=MSD.time,
            replicas=default_replicas(MSD.time / len(SEEDS), MSD.shortest_replica),
            **MSD.sampling(SETTINGS.simulation.dt),
        ),
        job=step("scripts/paper/msd_tables.py"),
    output:
        curves=table("msd"),
        theory=table("msd_theory"),
        slopes=table("diffusivity"),
    log:
        LOGS / "msd_tables.log",
    params:
        longest_lag=MSD.longest_lag,


use rule local_step as fig4_msd with:
    input:
        curves=rules.msd_tables.output.curves,
        theory=rules.msd_tables.output.theory,
        job=step("scripts/paper/fig4_msd.py"),
    output:
        **figure("fig4_msd", "The paper"),
    log:
        LOGS / "fig4_msd.log",


use rule local_step as train_tables with:
    input:
        trains=runs(
            "trains", tau=sorted({*TRAINS.tau, TRAINS.snapshot_tau}), seed=SEEDS[0], **TRAIN
        ),
        job=step("scripts/paper/train_tables.py"),
    output:
        snapshots=table("train_snapshots"),
        positions=table("train_positions"),
        order=table("train_order"),
        summary=table("trains"),
    log:
        LOGS / "train_tables.log",
    params:
        **TRAINS.model_dump(exclude=TRAIN_KEYS),


use rule local_step as fig5_trains with:
    input:
        **rules.train_tables.output,
        job=step("scripts/paper/fig5_trains.py"),
    output:
        **figure("fig5_trains", "The paper"),
    log:
        LOGS / "fig5_trains.log",


use rule local_step as histogram_table with:
    input:
        trap=runs(
            "histogram", tau=HISTOGRAM.tau, kappa=KAPPA, time=HISTOGRAM.time, file="intervals"
        ),
        fit=fits("histogram", tau=HISTOGRAM.tau, kappa=KAPPA, time=HISTOGRAM.time),
        job=step("scripts/paper/histogram_table.py"),
    output:
        histogram=table("histogram"),
        cutoffs=table("histogram_cutoffs"),
    log:
        LOGS / "histogram_table.log",
    params:
        bins=HISTOGRAM.bins,


use rule local_step as fig6_histogram with:
    input:
        **rules.histogram_table.output,
        job=step("scripts/paper/fig6_histogram.py"),
    output:
        **figure("fig6_histogram", "The paper"),
    log:
        LOGS / "fig6_histogram.log",


use rule local_step as fig7_hard_walls with:
    input:
        points=rules.turnaround_table.output.points,
        theory=rules.theory_table.output.theory,
        job=step("scripts/paper/fig7_hard_walls.py"),
    output:
        **figure("fig7_hard_walls", "The paper"),
    log:
        LOGS / "fig7_hard_walls.log",


rule paper:
    """The seven figures."""
    input:
        rules.fig1_model.output,
        rules.fig2_angles.output,
        rules.fig3_turnaround.output,
        rules.fig4_msd.output,
        rules.fig5_trains.output,
        rules.fig6_histogram.output,
        rules.fig7_hard_walls.output,
        rules.turnaround_table.output.points,

"""Every rule, end to end, with config/quick.yaml."""

import math
import re
import zipfile
from pathlib import Path

import pytest
import yaml
from working_copy import REPOSITORY, WorkingCopy

from velalign import synthetic
from velalign.paper.article.documents import DRAFT, summary, typeset, typst_source
from velalign.paper.article.findings import article_findings, findings
from velalign.paper.claims.table import judge
from velalign.pipeline import stored
from velalign.pipeline.config.schema import Config
from velalign.pipeline.query import ask_workflow

QUICK = ("--cores", "2", "--configfile", "config/quick.yaml")
PAPER_FIGURES = [
    "fig1_model",
    "fig2_angles",
    "fig3_turnaround",
    "fig4_msd",
    "fig5_trains",
    "fig6_histogram",
    "fig7_hard_walls",
]
EXTRA_FIGURES = [
    "extra_rare",
    "extra_confinement",
    "extra_widths",
    "extra_convergence",
    "extra_laws",
    "extra_speed",
    "extra_ends",
    "extra_inference",
    "extra_chemotaxis",
]


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    copy = WorkingCopy(tmp_path_factory.mktemp("quick"))
    # The defaults are the paper's values, whatever a user has made of params.yaml.
    sweep = {"kappa": [10, 100], "width": 0.01, "observables": ["angles"]}
    config = {"sweep": sweep, "experiments": {"control": {"free": "free.csv"}}}
    copy.write("config/params.yaml", yaml.safe_dump(config))
    _, free = synthetic.experiment(0.3, seed=1, n_tracks=20, duration=12, frame_interval=0.25)
    header = ["track", "t [h]", "x [um]", "y [um]"]
    points = free.points[["track", "t", "x", "y"]]
    copy.write("free.csv", points.to_csv(header=header, index=False))
    copy.run(*QUICK)
    return copy


@pytest.fixture(scope="module")
def with_extras(copy):
    copy.run("extras", *QUICK)
    return copy


@pytest.fixture(scope="module")
def with_collective(copy):
    copy.run("collective", *QUICK)
    return copy


def table(copy, name):
    return copy.table(name, "results/quick")


def assert_drawn(copy, names):
    for name in names:
        assert (copy.folder / f"figures/quick/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (copy.folder / f"figures/quick/{name}.png").stat().st_size > 10_000


def test_the_figures_are_made_apart_from_the_full_ones_and_only_once(copy):
    assert_drawn(copy, [*PAPER_FIGURES, "sweep"])
    assert [path.name for path in (copy.folder / "figures").iterdir()] == ["quick"]
    assert not (copy.folder / "results/tables").exists()
    assert copy.planned(*QUICK) == {}


# The next two tests' values come from a plain float64 Euler–Maruyama integrator of the paper's
# equations, at Δt = 1e-4 and with crossings sought once a step.
def test_turnaround_times_agree_with_a_plain_integrator(copy):
    rows = table(copy, "turnaround").set_index(["confinement", "tau"])
    for point, value in {
        ("harmonic", 0.3): 8.970,
        ("harmonic", 2): 1.313,
        ("wall", 0.5): 3.36,
    }.items():
        row = rows.loc[point]
        assert abs(row["turnaround_time"] - value) < 3 * (row["ci_high"] - row["ci_low"]) / 3.92
    assert set(rows["method"]) == {"fixed step"}


def test_the_msd_agrees_with_a_plain_integrator_and_the_exact_curve(copy):
    curves = table(copy, "msd")
    at_ten = curves[curves["lag"] == 10].set_index("kappa")
    for kappa, value in {0: 18.0, 1: 12.4, 10: 29.6, 100: 50.5, 1000: 53.6}.items():
        row = at_ten.loc[kappa]
        assert abs(row["msd"] - value) < 3 * math.hypot(row["error"], 0.02 * value)
    for row in curves[(curves["kappa"] == 0) & curves["lag"].isin([0.1, 1])].itertuples():
        assert abs(row.msd - 2 * (row.lag - 1 + math.exp(-row.lag))) < 3 * row.error
        assert abs(row.autocorrelation - math.exp(-row.lag) / 2) < 3 * row.autocorrelation_error


def test_the_histogram_holds_every_interval(copy):
    counts = table(copy, "histogram").query("scale == 'log'")["count"]
    point = table(copy, "turnaround").query("confinement == 'harmonic' and tau == 0.5")
    assert counts.sum() == point["n_intervals"].item()


def test_the_disk_estimate_is_close(copy, monkeypatch):
    monkeypatch.chdir(copy.folder)
    copy.write("elsewhere.yaml", "output: {results: elsewhere}")
    (plan,) = ask_workflow([Path("config/quick.yaml")])
    names = plan.names_of_target["paper"]
    used = sum(stored.size(Path(plan.files[name]).parent) for name in names)
    (unmade,) = ask_workflow([Path("config/quick.yaml"), Path("elsewhere.yaml")])
    estimate = sum(unmade.costs[name]["disk_bytes"] for name in names)
    assert estimate == pytest.approx(used, rel=0.5)


def test_cost_agrees_with_the_dry_run_and_lists_each_study(copy):
    costs = copy.command("cost", *QUICK[2:])
    for target in ("paper", "extras", "collective"):
        planned = copy.planned(target, *QUICK)
        jobs = sum(planned.get(rule, 0) for rule in ("simulate", "simulate_2d", "measure"))
        assert costs[target]["to_run"] == jobs
    studies = {name: row["simulations"] for name, row in costs.items() if "collective." in name}
    assert sum(studies.values()) == costs["collective"]["simulations"]
    assert studies["collective.trains"] == 4


def test_a_file_that_a_step_writes_undeclared_is_rebuilt(copy):
    file = copy.folder / "results/quick/experiments/control/per_track.csv"
    table = file.read_bytes()
    file.write_bytes(b"")
    copy.run("experiments", *QUICK)
    assert file.read_bytes() == table


def test_simulations_have_a_log_and_a_benchmark(copy):
    results = copy.folder / "results/quick"
    for run in (results / "runs").iterdir():
        assert "cell-steps" in (results / f"logs/simulate/{run.name}.log").read_text()
        assert (results / f"benchmarks/{run.name}.tsv").exists()


def test_collective_orders_agree_with_a_plain_integrator(with_collective):
    """Its values, from longer float64 runs, are good to about 0.01."""
    studies = ("trains", "monolayer", "onset", "discs", "rings")
    assert_drawn(with_collective, [f"collective_{study}" for study in studies])
    assert (with_collective.folder / "figures/quick/collective_discs_disc.gif").exists()
    rows = table(with_collective, "collective").set_index(["study", "tau", "density"])
    for point, name, value in (
        (("trains", 1, 0.5), "polar_order", 0.16),
        (("discs", 0.3, 0.63), "rotation", 0.464),
        (("discs", 1, 0.63), "rotation", 0.200),
        (("rings", 0.3, 0.63), "rotation", 0.732),
    ):
        low, high = rows.loc[point, [f"{name}_ci_low", f"{name}_ci_high"]]
        assert low - 0.01 < value < high + 0.01 < low + 0.2
    assert set(rows.index.unique("study")) == {*studies, "disc_reversals"}


def test_extras_and_the_report(with_extras):
    assert_drawn(with_extras, EXTRA_FIGURES)
    claims = table(with_extras, "claims")
    assert list(claims) == ["claim", "paper", "measured", "criterion", "verdict"]
    assert set(claims["verdict"]) == {"holds", "differs", "undecided"}
    with_extras.run(*QUICK, "--report", "report.html")
    report = (with_extras.folder / "report.html").read_text()
    for name in (*PAPER_FIGURES, *EXTRA_FIGURES, "turnaround.csv", "claims.html"):
        assert name in report


@pytest.fixture
def tables(with_extras, with_collective):
    files = (with_extras.folder / "results/quick/tables").glob("*.csv")
    return {path.stem: table(with_extras, path.stem) for path in files}


def test_claims_without_their_points_are_undecided(tables):
    for name, column in (("msd", "kappa"), ("diffusivity", "kappa"), ("regimes", "tau")):
        tables[name] = tables[name][tables[name][column] == tables[name][column].max()]
    missing = judge(tables).query("measured.str.contains('not simulated')")
    assert len(missing) == 5
    assert (missing["verdict"] == "undecided").all()


@pytest.fixture(scope="module")
def archive_file(with_extras, with_collective):
    with_extras.run("archive", *QUICK, "--config", "archive={runs: true}")
    return with_extras.folder / "results/quick/archive.zip"


def test_every_figure_can_be_redrawn_from_the_archive_alone(archive_file, tmp_path):
    unpacked = WorkingCopy(tmp_path)
    with zipfile.ZipFile(archive_file) as archive:
        kept = [
            name for name in archive.namelist() if not name.startswith(("figures", "results/runs"))
        ]
        archive.extractall(unpacked.folder, kept)
        figures = [name for name in archive.namelist() if name.endswith(".png")]
    assert {f"results/experiments/control/{it}" for it in ("report.html", "per_track.csv")} < {
        *kept
    }
    # As the archive's README says.
    (command,) = re.findall(
        r"snakemake (.*redraw=true)", (unpacked.folder / "README.md").read_text()
    )
    assert sum(unpacked.planned(*command.split()).values()) - 1 == len(figures)
    redraw = ("--cores", "2", "--configfile", "config.yaml", "--config", "redraw=true")

    script = "scripts/experiments/experiments_figure.py"  # it imports a helper from beside it
    unpacked.write(script, (REPOSITORY / script).read_text())
    assert f"Your {script} stands in" in unpacked.run("sweep", "experiments", *redraw)
    for name in ("sweep", "sweep_angles", "experiments"):
        assert (unpacked.folder / f"figures/{name}.png").exists()


def test_the_article_is_a_draft_and_the_archive_holds_it_all(archive_file):
    with zipfile.ZipFile(archive_file) as archive:
        names, article = archive.namelist(), archive.read("results/article.pdf")
        config = Config(**yaml.safe_load(archive.read("config.yaml")))
        assert archive.read("results/summary.md").decode().startswith(DRAFT)
    assert "results/supplement.pdf" in names
    assert 7 <= len(re.findall(rb"/Type ?/Page\b", article)) <= 13
    assert config.turnaround.time == 3e4
    for name in ("tables/claims.csv", "tables/theory.csv", "tables/collective.csv", "claims.html"):
        assert f"results/{name}" in names
    assert {f"figures/{name}.pdf" for name in PAPER_FIGURES + EXTRA_FIGURES} <= {*names}
    assert any(name.endswith("intervals.parquet") for name in names)


def words(tables, settings=None):
    """Of the article and of the manual's results."""
    found = article_findings(tables, (settings or Config()).model_dump())
    article = re.sub(r'#"(.*?)";', r"\1", typst_source("article", found))
    return [" ".join(text.split()) for text in (article, summary("article", found))]


def test_a_changed_table_changes_the_numbers_and_the_wording(tables):
    before = words(tables)
    tables["well_width"].loc[0, ["standard_deviation", "ci_low", "ci_high"]] = 0.1, 0.097, 0.103
    for old, new in zip(before, words(tables), strict=True):
        assert "within a well is not τ" in old
        assert "within a well is not τ" not in new
        assert "0.100 (0.0970 to 0.103)" in new
    assert "This is a draft" not in before[0]
    assert "walls.width is 0.01, not 4×10⁻⁴" in words(tables, Config(walls={"width": 0.01}))[0]


def test_the_article_is_set_with_missing_points_and_awkward_names(tables, with_extras):
    for name, column in (("msd", "kappa"), ("regimes", "tau"), ("turnaround", "tau")):
        tables[name] = tables[name][tables[name][column] == tables[name][column].min()]
    for name in ("precise", "potentials"):
        tables[name] = tables[name][:0]
    tables["collective"]["study"] = '#panic("run") | *x* ]'
    figures = {path.stem: path for path in (with_extras.folder / "figures/quick").glob("*.pdf")}
    for document, findings_of in (("article", article_findings), ("supplement", findings)):
        found = findings_of(tables, Config().model_dump())
        source = typst_source(document, found)
        assert typeset(source, figures).startswith(b"%PDF")
        assert not re.search(r"\b(nan|inf)\b", source + summary(document, found))

"""`observe`, against closed forms and against runs that are written by hand."""

import io
import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from by_hand import written
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from velalign import AccuracyWarning, InputError, Model, Run, measure, observe, order, simulate
from velalign.analysis.pooling import Pool
from velalign.cli import main
from velalign.observables import catalogue, number
from velalign.observables.modes import stiffness_matrix
from velalign.observables.observable import Number
from velalign.observables.order import with_longer_burn_in
from velalign.simulation.runner import simulate_to_folder
from velalign.storage import read_run

TRAP = {"geometry": "ring", "pattern_radius": 0}
SOLID = {"geometry": "plane", "kappa_cell": 0}
KINDS = {"left": {"w": 1.5}, "right": {"w": -0.5}}


def hexagon(rings, spacing=100):
    return {"lattice": "triangular", "rings": rings, "spacing": spacing, "pinned": "edge"}


def holds(found, truth, not_):
    """Within 3.3 standard errors of the truth, and not of a wrong value."""
    reach = 1.65 * (found.ci_high - found.ci_low) / 2
    return abs(found.value - truth) <= reach < abs(found.value - not_)


def follows(curve, column, truth, not_):
    own, other = (np.mean(((curve[column] - it) / curve["error"]) ** 2) for it in (truth, not_))
    return own < 2 < 5 < other


@pytest.fixture(scope="module")
def chiral():
    """A free cell that turns at the rate 2."""
    model = Model(tau=1, kappa=0, torque="2")
    return simulate(Run(model=model, time=2e4, dt=0.005, replicas=64, sample_interval=0.1))


@pytest.fixture(scope="module")
def mixture():
    model = Model(tau=1, geometry="box", length=12, cells=8, law="none", torque="w", kinds=KINDS)
    return simulate(
        Run(model=model, time=1600, dt=1e-3, replicas=16, burn_in=10, sample_interval=0.5)
    )


def test_averages_of_a_trapped_cell_without_alignment():
    model = Model(tau=1, kappa=2, law="none", parameters={"c": 3}, **TRAP)
    run = simulate(Run(model=model, time=2e4, dt=2e-3))
    assert holds(observe(run, "x^2 + y^2"), 1 / 6, not_=1 / 5.7)  # 1/κ(κ + 1)
    assert holds(observe(run, "c * (vx**2 + vy**2)"), 1, not_=1.05)  # c/(κ + 1)
    assert holds(observe(run, "theta > 0"), 0.5, not_=0.55)


def test_turns_are_counted_however_seldom_the_run_is_sampled():
    model = Model(tau=0.2, kappa=3, law="cross", angular_noise=0, **TRAP)
    run = simulate(
        Run(model=model, time=3200, dt=1e-3, replicas=16, burn_in=50, sample_interval=10)
    )
    assert holds(observe(run, "angular_speed"), math.sqrt(6), not_=1.01 * math.sqrt(6))
    assert observe(run, "hypot(x, y)").value == approx(math.sqrt(0.2 / 3), rel=5e-3)
    with pytest.warns(AccuracyWarning, match="starts stay apart.*from -2.45 to 2.45"):
        assert observe(run, "angular_velocity").estimate.status == "no interval"
    # They orbit either way. `measure` goes on from the mean over the starts.
    assert number(catalogue()["angular_velocity"], Pool(run)).estimate.covers(0)


def test_a_cell_that_stalls_does_not_turn():
    model = Model(tau=0.6, kappa=2, law="cross", angular_noise=0, **TRAP)
    found = observe(
        simulate(Run(model=model, time=800, dt=1e-3, replicas=8, burn_in=300)), "angular_speed"
    )
    assert found.ci_low == 0 and found.ci_high < 1e-3 and not found.warnings


def test_an_interval_allows_for_a_step_that_is_long_beside_the_trap():
    run = simulate(Run(model=Model(tau=1, kappa=100, law="none", **TRAP), time=1e4, dt="auto"))
    found = observe(run, "vx**2 + vy**2")
    assert found.ci_low < 1 / 101 < found.value / 1.03


def test_a_chiral_cell_has_its_rate_its_memory_and_its_spectrum(chiral):
    for name in ("angular_velocity", "angular_speed"):
        assert holds(observe(chiral, name), 2, not_=2.1)
    memory = observe(chiral, "polarity_autocorrelation").query("0 < lag < 3")
    exact = np.exp(-memory["lag"]) * np.cos(2 * memory["lag"])
    assert (abs(memory["autocorrelation"] - exact) < 4 * memory["error"]).all()
    assert (abs(memory["autocorrelation"] - 0.9 * exact) > 4 * memory["error"]).any()
    spectrum = observe(chiral, "polarity_spectrum")
    assert np.trapezoid(spectrum["spectrum"], spectrum["frequency"]) == approx(1, abs=1e-3)
    near = spectrum.query("abs(frequency) < 4")
    lorentzian = [1 / math.pi / (1 + (near["frequency"] - rate) ** 2) for rate in (2, -2)]
    assert follows(near, "spectrum", *lorentzian)


def test_a_spectrum_is_refused_where_it_would_fold_onto_a_false_frequency():
    model = Model(tau=1, kappa=0, law="none", torque="2.5", angular_noise=0.01)
    run = Run(model=model, time=800, dt=0.01, replicas=8, sample_interval=2)
    with pytest.raises(InputError, match=r"false frequencies; use a sample_interval of 0\.4"):
        observe(simulate(run), "polarity_spectrum")
    spectrum = observe(simulate(replace(run, sample_interval=0.4)), "polarity_spectrum")
    assert spectrum["frequency"][spectrum["spectrum"].idxmax()] == approx(2.5, abs=0.06)


def test_an_interval_leaves_room_for_rounding_where_there_is_no_noise():
    model = Model(tau=0.2, kappa=3, law="cross", angular_noise=0, **TRAP)
    found = measure(model, of="hypot(x, y)", threads=1)
    assert found.ci_low < math.sqrt(0.2 / 3) < found.ci_high < 1.001 * found.ci_low


def test_noise_alone_gives_an_angular_speed_whose_interval_reaches_0():
    cell, random = Model(tau=1, kappa=1), np.random.default_rng(1)
    walks = (random.normal(size=(65, 32, 1)).cumsum(axis=0) for _ in range(20))
    with warnings.catch_warnings(action="ignore"):
        found = [observe(written(cell, np.array(0j), walk), "angular_speed") for walk in walks]
    assert sum(it.ci_low == 0 for it in found) >= 18
    assert min(it.value for it in found) > 0.05


def test_each_kind_is_observed_apart(mixture):
    assert holds(observe(mixture, "angular_velocity", kind="left"), 1.5, not_=0.5)
    assert holds(observe(mixture, "angular_velocity", kind="right"), -0.5, not_=0.5)
    assert holds(observe(mixture, "angular_velocity"), 0.5, not_=1)
    assert holds(observe(mixture, "angular_speed"), 1, not_=0.5)
    assert observe(mixture, "w", kind="right").value == -0.5


@pytest.mark.parametrize("name", catalogue())
def test_each_observable_gives_what_it_declares_or_says_why_not(name, chiral, mixture):
    regions, observable = {"a": "sin(x) < -0.5", "b": "sin(x) > 0.5"}, catalogue()[name]
    for run, kind in ((chiral, None), (mixture, "left")):
        if reason := observable.objection(run.run.model):
            with pytest.raises(InputError, match="does not apply") as refusal:
                observe(run, name)
            assert reason in str(refusal.value)
            continue
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            found = observe(run, name, kind=kind, regions=regions)
        if isinstance(observable, Number):
            assert set(vars(found)) >= {"value", "ci_low", "ci_high", *observable.details}
            assert not found.ci_low > found.value and len(repr(found).splitlines()) <= 5
        else:
            assert tuple(found) == observable.columns and len(found)


@pytest.mark.parametrize(
    "pattern",
    [
        {"geometry": "box", "length": 30},
        {"geometry": "disc", "pattern_radius": 16},
        {"kappa": 1, "length": 200},
    ],
)
def test_cells_spread_at_random_have_a_g_of_1_and_paired_ones_a_peak(pattern):
    model, random = Model(tau=1, cells=40, **pattern), np.random.default_rng(1)
    first, second = random.random((2, 40, 16, 40))
    places = {
        "box": 30 * (first + 1j * second),
        "disc": 15 * np.sqrt(first) * np.exp(2j * math.pi * second),
        "channel": 200j * first,
    }[model.geometry]
    theta = random.uniform(-3, 3, places.shape)
    even = observe(written(model, places, theta), "radial_distribution").query("distance > 2")
    assert even["radial_distribution"].to_numpy() == approx(1, abs=0.12)
    places[..., 1::2] = places[..., ::2] + 3.1j
    paired = observe(written(model, places, theta), "radial_distribution")
    assert paired["distance"][paired["radial_distribution"].idxmax()] == approx(3.1)


@pytest.mark.parametrize("regions", [{"left": "x < 0"}, {"left": "x < 0", "right": "x > 0"}])
@pytest.mark.parametrize(("rate", "forgets_the_start"), [(0, False), (1e-4, False), (0.01, True)])
def test_a_share_has_an_interval_only_once_cells_have_forgotten_their_start(
    regions, rate, forgets_the_start
):
    """Half of the cells start on the left, where they spend a quarter of their time in the end."""
    draws = np.random.default_rng(1).random((4000, 32, 1))
    places = np.ones(draws.shape)
    places[0, ::2] = -1
    for at in range(1, len(draws)):
        hops = draws[at] < np.where(places[at - 1] < 0, 3 * rate, rate)
        places[at] = np.where(hops, -1, 1) * places[at - 1]
    run = written(Model(tau=1, kappa=1), places + 0j, np.zeros(places.shape))
    with warnings.catch_warnings(record=True, action="always") as said:
        left = observe(run, "regions", regions=regions).iloc[0]
    assert any(it.message.code == "not settled" for it in said) != forgets_the_start
    if forgets_the_start:
        assert abs(left["share"] - 0.25) < 1.65 * (left["ci_high"] - left["ci_low"]) / 2 < 0.1
    else:
        assert math.isnan(left["ci_low"])
        assert math.isnan(left["hop_rate_ci_high"]) == bool(rate and len(regions) == 2)


def test_a_region_that_no_cell_reached_is_not_said_to_be_empty_for_certain(chiral):
    with pytest.warns(AccuracyWarning, match="no cell came to far or left it"):
        far = observe(chiral, "regions", regions={"far": "x > 1e4"}).iloc[0]
    assert far["share"] == 0 and math.isnan(far["ci_high"])


@pytest.mark.parametrize("of", ["angles", "msd", "drift", "sin(theta)"])
def test_a_guided_cell_that_seldom_turns_round_gets_no_interval(of):
    model = Model(tau=0.1, kappa=100, torque="0.3*cos(theta)")
    run = simulate(Run(model=model, time=3200, dt=1e-3, replicas=32, sample_interval=1))
    with pytest.warns(AccuracyWarning, match="settled|stay apart"):
        assert np.isnan(observe(run, of).ci_low).all()


def test_dwell_times_are_those_of_a_cell_that_hops_at_a_known_rate():
    """Replicas are only ten stays long, so those that they cut short must be allowed for."""
    hops = np.random.default_rng(1).random((400, 800, 1)) < 0.025
    places = np.where(hops, -1, 1).cumprod(axis=0) + 0j
    run = written(Model(tau=1, kappa=1), places, np.zeros(places.shape))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        curve = observe(run, "dwell_times", regions={"left": "x < 0"}).query("time < 130")
    edges = np.unique(np.ceil(10 ** (np.arange(15) / 5)))[: len(curve) + 1]
    exact = [-np.diff((1 - rate) ** (edges - 1)) / np.diff(edges) for rate in (0.025, 0.029)]
    assert follows(curve, "dwell_density", *exact)


@pytest.mark.parametrize(("rings", "lowest"), [(2, 1.135836), (3, 0.546316)])
def test_the_softest_modes_of_a_pinned_hexagon(rings, lowest):
    model = Model(tau=1, network=hexagon(rings), bond_stiffness=1, **SOLID)
    assert np.linalg.eigvalsh(stiffness_matrix(model))[:2] == approx(lowest, abs=1e-6)


@settings(max_examples=20)
@given(st.integers(0, 999), st.floats(-1e3, 1e3), st.floats(0.7, 1.3))
def test_the_stiffness_matrix_is_the_hessian_of_any_network(seed, shift, strain):
    random = np.random.default_rng(seed)
    places = np.arange(5) * 3 + random.random((5, 2)) @ [1, 2j] + shift
    first, second = np.triu_indices(5, 1)
    rest, springs = strain * abs(places[first] - places[second]), random.uniform(0.5, 2, 10)
    nodes = {"x": places.real, "y": places.imag, "pinned": np.arange(5) == seed % 5}
    bonds = {"from": first, "to": second, "rest_length": rest, "stiffness": springs}
    tables = {"nodes": pd.DataFrame(nodes), "bonds": pd.DataFrame(bonds)}
    model = Model(tau=1, network=tables, **SOLID)

    def energy(move):
        moved = places.copy()
        moved[model.is_free] += move.view(complex)
        return (springs * (abs(moved[first] - moved[second]) - rest) ** 2).sum() / 2

    move = 1e-3 * random.normal(size=8)
    curvature = energy(move) + energy(-move) - 2 * energy(0 * move)
    assert move @ stiffness_matrix(model) @ move == approx(curvature, rel=1e-3)


@pytest.mark.slow
def test_without_alignment_each_mode_has_its_exact_amplitude():
    model = Model(tau=1, network=hexagon(3), bond_stiffness=2, law="none", **SOLID)
    run = simulate(Run(model=model, time=4000, dt=1e-3, replicas=16, burn_in=10, sample_interval=1))
    assert holds(observe(run, "ux**2 + uy**2"), 0.06376, not_=0.06376 * 19 / 37)
    modes = observe(run, "mode_energy")
    stiffness = modes["mode_stiffness"]
    exact, equipartition = 1 / (2 * stiffness * (stiffness + 1)), 1 / stiffness
    assert follows(modes, "mode_energy", exact / exact.sum(), equipartition / equipartition.sum())
    assert modes["squared_amplitude"].to_numpy() == approx(exact, rel=0.1)


def test_a_cell_that_left_its_shape_is_not_hidden():
    square = Model(tau=1, geometry="shape", shape="POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))")
    places = np.tile([2 + 2j, 2 - 26j], (20, 1))[..., None]
    run = written(square, places, np.zeros(places.shape))
    assert observe(run, "occupancy")["y"].min() < -25
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        assert observe(run, "regions", regions={"in": square.shape})["share"].tolist() == [0.5]


@pytest.mark.slow
def test_a_burn_in_grows_until_the_order_has_settled(tmp_path):
    """Cells that hardly turn by themselves take long to find a common direction."""
    model = Model(tau=20, geometry="box", cells=16, density=0.8, angular_noise=1e-3, kappa_cell=30)
    run = Run(model=model, time=800, dt=4e-3, replicas=8, burn_in=1, auto_burn_in=1)
    with pytest.warns(AccuracyWarning, match="still drifting"):
        assert not order(simulate(run)).settled
    simulate_to_folder(run, tmp_path, 1, None, with_longer_burn_in)
    stored = read_run(tmp_path)
    assert stored.burn_in > 100 and stored.fulfils(run)
    assert stored.request_json() == run.request_json()
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        assert observe(tmp_path, "polar_order").value > 0.95


@pytest.mark.slow
def test_an_average_that_grows_for_ever_is_refused():
    with pytest.raises(InputError, match=r"after a time of .* (drifting|stay apart)"):
        measure(Model(tau=0.3, geometry="plane"), of="x**2", error=0.05)


@pytest.mark.slow
def test_any_average_is_measured_to_its_error_without_the_steps_bias():
    """At the pilot's step, ⟨v²⟩ is 11% too large."""
    model = Model(tau=1, kappa=40, law="none", **TRAP)
    found = measure(model, of="vx**2 + vy**2", error=0.03)
    assert found.ci_low < 1 / 41 < found.ci_high < 1.03 * found.value
    assert measure(model, of="vx**2 + vy**2", dt=5e-3, error=0.03).ci_low > 1.05 / 41
    nothing = measure(model, of="x", error=0.1)
    assert nothing.estimate.covers(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"of": "rotaton"}, "did you mean rotation"),
        ({"of": "rotation"}, "closed pattern"),
        ({"of": "ux"}, "network"),
        ({"of": "log(x)"}, "not finite"),
        ({"of": "__import__('os')"}, "of"),
        ({"of": "regions"}, "regions: is needed"),
        ({"of": "x", "kind": "up"}, "must be one of left, right"),
    ],
)
def test_mistakes_are_explained(mixture, options, message):
    with pytest.raises(InputError, match=message):
        observe(mixture, **options)


def test_the_command_prints_a_number_or_a_table(tmp_path, capsys):
    run = simulate(Run(model=Model(tau=1, kappa=0), time=2e3, dt=0.01), tmp_path)
    main(["observe", str(run), "--of", "vx**2", "--json"])
    assert json.loads(capsys.readouterr().out)["value"] == observe(run, "vx**2").value
    main(["observe", str(run), "--of", "drift"])
    assert capsys.readouterr().out.count("95% interval") == 1
    main(["observe", str(run), "--of", "regions", "--region", "=up: y > 0"])
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["region"].tolist() == ["'=up"]

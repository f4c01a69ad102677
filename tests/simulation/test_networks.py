"""Open space, orbits and bonded cells, against exact results and a separate float64 program."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stepping import errors, kernel_and_reference, short_run

from velalign import Model, Run, measure, simulate
from velalign.simulation.checkpoint import taken
from velalign.simulation.ensemble import joined
from velalign.simulation.replica_group import ReplicaGroup

pytestmark = pytest.mark.slow


def hexagon(rings, spacing, k, pinned="edge", **more):
    network = {"lattice": "triangular", "rings": rings, "spacing": spacing, "pinned": pinned}
    return Model(geometry="plane", network=network, bond_stiffness=k, kappa_cell=0, **more)


def by_replica(model, time, burn_in=200, replicas=16, **more):
    """Each replica's polar order, ⟨u²⟩ and mean |Ω|, over its free cells."""
    run = Run(
        model=model, time=time * replicas, replicas=replicas, burn_in=burn_in, dt=1e-3, **more
    )
    table = simulate(run).trajectory.sort_values(["step", "replica", "cell"])
    x, y, theta, turns = (
        table[name].to_numpy(float).reshape(-1, replicas, model.cells)[..., model.is_free]
        for name in ("x", "y", "theta", "turns")
    )
    places = model.mesh.places[model.is_free] if model.mesh else 0
    angle = theta + 2 * math.pi * turns
    return {
        "order": np.abs(np.exp(1j * theta).mean(axis=2)).mean(axis=0),
        "u2": (np.abs(x + 1j * y - places) ** 2).mean(axis=(0, 2)),
        "omega": np.abs(angle[-1] - angle[0]).mean(axis=1) / table["time"].max(),
    }


def agrees(values, truth, its_error=0.0):
    error = math.hypot(values.std(ddof=1) / math.sqrt(len(values)), its_error)
    return abs(values.mean() - truth) < 3.5 * error


ORBITING = {"law": "cross", "angular_noise": 0}


@pytest.mark.parametrize(("kappa", "tau", "speed"), [(3, 0.2, 1), (10, 0.01, 1), (3, 0.5, 2)])
def test_a_cell_in_a_round_trap_orbits_and_its_turns_are_counted(kappa, tau, speed):
    """Samples are 2 apart, in which it turns up to ten times."""
    trap = {"geometry": "plane", "potential": "k/2*(x**2 + y**2)", "parameters": {"k": kappa}}
    model = Model(tau=tau, speed=speed, **trap, **ORBITING)
    run = Run(model=model, time=20, burn_in=50, dt=1e-5)
    table = simulate(run).trajectory
    angle = table["theta"] + 2 * math.pi * table["turns"]
    omega = kappa * math.sqrt(speed / kappa / tau - 1)
    assert angle.diff().abs()[1:].to_numpy() / 2 == pytest.approx(omega, rel=2e-3)
    radius = math.sqrt(speed * tau / kappa)
    assert np.hypot(table["x"], table["y"]).to_numpy() == pytest.approx(radius, rel=2e-3)


@pytest.mark.parametrize(("tau", "omega", "u2"), [(0.2, 2.449, 0.2 / 3), (0.5, 0, 1 / 9)])
def test_one_ring_is_a_round_trap(tau, omega, u2):
    found = by_replica(hexagon(1, 100, 1, tau=tau, **ORBITING), time=20)
    assert found["omega"] == pytest.approx(omega, abs=0.01)
    assert found["u2"] == pytest.approx(u2, rel=0.01)


def test_a_pinned_hexagon_locks_into_one_oscillation():
    found = by_replica(hexagon(3, 100, 1, tau=0.5, **ORBITING), time=100, burn_in=300)
    is_locked = found["order"] > 0.9
    assert is_locked.sum() >= 4
    for name, truth in (("order", 0.996), ("u2", 0.830), ("omega", 0.875)):
        assert found[name][is_locked] == pytest.approx(truth, abs=0.003)


def test_without_alignment_each_mode_has_its_exact_amplitude():
    found = by_replica(hexagon(3, 100, 2, tau=1, law="none"), time=400, burn_in=20)
    assert agrees(found["u2"], 0.06376)
    assert not agrees(by_replica(hexagon(3, 100, 2.1, tau=1, law="none"), 400, 20)["u2"], 0.06376)


def test_a_noisy_pinned_hexagon_has_the_plain_programs_order():
    model = hexagon(3, 3, 2, tau=0.2, law="cross")
    found = by_replica(model, time=400, burn_in=50)
    assert agrees(found["order"], 0.313, 0.002)
    assert agrees(found["u2"], 0.0681, 0.0003)
    measured = measure(model, error=0.02, resume=False)
    assert measured.ci_low - 0.004 < 0.313 < measured.ci_high + 0.004


def test_a_free_hexagon_has_the_plain_programs_order():
    assert agrees(by_replica(hexagon(2, 2, 10, None, tau=0.3), 300, 50)["order"], 0.797, 0.003)


def test_a_flocking_crystal_turns_with_its_torque():
    sheet = {"geometry": "box", "network": {"lattice": "triangular", "size": 7, "spacing": 2.5}}
    model = Model(tau=0.2, bond_stiffness=10, torque="0.5", **sheet, **ORBITING)
    found = by_replica(model, time=20, burn_in=20, replicas=2, start="aligned")
    assert found["omega"] == pytest.approx(0.5, rel=1e-3)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**31),
    scale=st.sampled_from([1e-2, 1, 1e3]),
    shift=st.sampled_from([0, 1e5]),
    pattern=st.sampled_from(["plane", "box"]),
    precision=st.sampled_from(["float32", "float64"]),
)
def test_random_networks_take_the_plain_steps(seed, scale, shift, pattern, precision):
    random = np.random.default_rng(seed)
    cells = int(random.integers(5, 24))
    x, y = (random.uniform(-1, 1, (2, cells)) * [[1], [random.choice([1, 1e-3])]] + shift) * scale
    pairs = np.transpose(np.triu_indices(cells, 1))
    ends = random.permutation(pairs)[: 2 * cells].T
    names = random.permutation(1000)[:cells]
    nodes = {"id": names, "x": x, "y": y, "pinned": np.arange(cells) % 4 == 1}
    bonds = {"from": names[ends[1]], "to": names[ends[0]]}
    bonds["stiffness"] = random.uniform(0.1, 10, len(ends[0])) / max(scale, 1)
    bonds["rest_length"] = random.uniform(0, scale, len(ends[0]))
    size = {"length": 5 * scale + 100} if pattern == "box" else {}
    network = {"nodes": nodes, "bonds": bonds}
    model = Model(tau=0.3, law="cross", geometry=pattern, kappa_cell=0, network=network, **size)
    run = short_run(model, precision, steps=40)
    fast, plain = kernel_and_reference(run, restart=True)
    rounding = 1e-4 if precision == "float32" else 1e-10
    assert errors(fast, plain)[..., :2].max() < rounding * run.dt + 1e-14 * (shift + 1) * scale
    assert (fast[:, 1, :3] == fast[0, 1, :3]).all()


@pytest.mark.parametrize(
    "pattern",
    [
        {"geometry": "box", "network": {"lattice": "triangular", "size": 4, "spacing": 2}},
        {"geometry": "box", "network": {"lattice": "square", "size": 3, "spacing": 2}},
        {"kappa": 3, "network": {"lattice": "chain", "size": 5, "spacing": 2}},
    ],
)
def test_lattices_that_wrap_and_repel_take_the_plain_steps(pattern):
    run = short_run(Model(tau=0.3, bond_stiffness=5, **pattern), "float64", steps=70)
    assert errors(*kernel_and_reference(run, restart=True)).max() < 1e-10


def test_a_start_may_give_bonded_cells_in_any_period():
    model = Model(tau=0.3, geometry="box", network={"lattice": "square", "size": 3, "spacing": 2})
    x, y = model.mesh.places.real + 2.5, model.mesh.places.imag
    whole, wrapped = (
        simulate(short_run(model, "float64", 50, start={"x": it, "y": y, "theta": 0 * y}))
        for it in (x, (x + 3) % 6 - 3)
    )
    first = "step == 0"
    assert wrapped.trajectory.query(first).equals(whole.trajectory.query(first))


@pytest.mark.parametrize("kappa_cell", [0, 100])
def test_a_large_sheet_is_the_same_on_two_threads_and_after_a_stop(kappa_cell):
    model = dataclasses.replace(hexagon(58, 2, 5, tau=0.3), kappa_cell=kappa_cell)
    run = Run(model=model, time=0.3, burn_in=0, dt=1e-3, sample_interval=0.01)

    def output(threads, stopped):
        group, batches = ReplicaGroup(run, range(1), threads), []
        while not group.is_finished:
            batches += map(joined, group.advance())
            if stopped:
                saved = {f"0/{name}": np.copy(it) for name, it in group.state().items()}
                group = ReplicaGroup(run, range(1), threads, taken("0", saved))
        return [np.concatenate([batch[column] for batch in batches]) for column in (3, 4, 5, 7)]

    assert np.array_equal(output(1, stopped=False), output(2, stopped=True))

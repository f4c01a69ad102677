"""The force of a shape's edge, held to shapely on awkward shapes."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import affinity

from velalign import Model, Run, order, simulate
from velalign.model.patterns import shape as shapes
from velalign.simulation.ensemble import Ensemble
from velalign.simulation.runner import sample_paths

pytestmark = pytest.mark.slow

MASKS = Path(__file__).parents[1] / "model/masks"
DT = 1e-3
RADIUS = 0.2


def lane(random):
    """A line with corners, which leaves a cell a play of 1e-4 to 0.02."""
    corners = random.uniform(-2, 2, (random.integers(2, 6), 2))
    half_width = RADIUS + 10 ** random.uniform(-4, -1.7) / 2
    return shapely.LineString(corners).buffer(half_width, join_style="mitre", cap_style="square")


def thin_ring(random):
    circle = shapely.Point(0, 0).buffer(random.uniform(1, 3), int(random.integers(10, 400)))
    return circle.exterior.buffer(RADIUS + 10 ** random.uniform(-3, -2))


def star(random):
    """With spikes, and with short sides beside long ones."""
    angles = np.linspace(0, math.tau, random.integers(5, 40), endpoint=False)
    corners = random.uniform(0.6, 4, angles.size) * np.exp(1j * angles)
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


def islands(random):
    """Many parts, some with holes."""
    discs = shapely.buffer(shapely.points(random.uniform(0, 12, (60, 2))), 0.6, quad_segs=3)
    holes = shapely.buffer(shapely.points(random.uniform(0, 12, (60, 2))), 0.1, quad_segs=1)
    return shapely.union_all(discs) - shapely.union_all(holes)


def long_lane(random):
    return shapely.box(0, 0, 10 ** random.uniform(3, 5), 2 * RADIUS + 0.002)


def drawn(draw, random):
    """Turned by any angle, and shifted by up to 10,000."""
    turned = affinity.rotate(draw(random), random.uniform(0, 360))
    return affinity.translate(turned, *10 ** random.uniform(-1, 4, 2))


def to_room(room, places):
    lines = shapely.shortest_line(room, shapely.points(places.real, places.imag).ravel())
    nearest = shapely.get_coordinates(lines)[::2] @ [1, 1j]
    return nearest.reshape(places.shape) - places


def found_and_true_forces(polygon, replicas, steps, **settings):
    """From each step that the kernel took, and from shapely. Shaped (steps, replicas, cells)."""
    model = Model(tau=0.3, geometry="shape", shape=polygon, radius=RADIUS, **settings)
    times = {"time": steps * DT * replicas, "dt": DT, "burn_in": 2, "sample_interval": DT}
    paths = sample_paths(Run(model=model, replicas=replicas, **times))
    places = (paths.x + 1j * paths.y).reshape(-1, replicas, model.cells)
    polarity = np.exp(1j * paths.theta.astype(float)).reshape(places.shape)
    found = np.diff(places, axis=0) / DT - polarity[:-1]
    places = places[:-1]
    radii = model.cell_radii()
    rooms = map(model.pattern.room, radii)
    edge = np.stack([to_room(room, places[..., i]) for i, room in enumerate(rooms)], axis=-1)
    apart = places[..., :, None] - places[..., None, :]
    overlap = np.maximum(radii[:, None] + radii - np.abs(apart), 0)
    contacts = model.kappa_cell * (overlap * np.sign(apart)).sum(axis=-1)
    return found - contacts, model.kappa_cell * edge


@pytest.mark.parametrize("draw", [lane, thin_ring, star, islands, long_lane])
@pytest.mark.parametrize("seed", range(4))
def test_one_cell_feels_the_force_that_shapely_gives(draw, seed):
    polygon = drawn(draw, np.random.default_rng(seed))
    found, true = found_and_true_forces(polygon, replicas=32, steps=200)
    assert np.mean(true != 0) > 0.1
    assert np.abs(true).max() < 1.1  # no cell is further out than it can push itself
    assert np.abs(found - true).max() < 1e-3


@pytest.mark.parametrize("draw", [lane, thin_ring, star, islands])
@pytest.mark.parametrize("seed", range(2))
def test_the_room_is_what_lies_a_radius_inside(draw, seed):
    polygon = drawn(draw, np.random.default_rng(seed))
    room = Model(tau=1, geometry="shape", shape=polygon, radius=RADIUS).pattern.room(RADIUS)
    edge = shapely.line_interpolate_point(room.boundary, np.linspace(0, 1, 300), normalized=True)
    sag = 1e-3 * RADIUS  # of the chords that stand for an arc
    assert shapely.distance(edge, polygon.boundary) == pytest.approx(RADIUS, abs=sag)
    assert (room ^ polygon.buffer(-RADIUS, quad_segs=32)).area < sag * room.length


@pytest.mark.parametrize("draw", [star, islands])
@pytest.mark.parametrize("seed", range(2))
def test_each_of_many_unequal_cells_feels_its_own_room(draw, seed):
    polygon = drawn(draw, np.random.default_rng(seed))
    found, true = found_and_true_forces(polygon, 1, 200, cells=24, radius_spread=0.3)
    assert np.mean(true != 0) > 0.1
    assert np.abs(found - true).max() < 1e-3


def test_a_cell_far_beyond_a_soft_edge_feels_the_nearest_side():
    polygon = drawn(star, np.random.default_rng(7))
    found, true = found_and_true_forces(polygon, 32, 300, kappa_cell=0.5)
    assert np.abs(true).max() > 0.5
    assert np.abs(found - true).max() < 1e-3


def test_too_many_sizes_share_rooms_of_nearly_their_own_radius(monkeypatch):
    monkeypatch.setattr(shapes, "MOST_ROOMS", 20)
    box = shapely.box(0, 0, 30, 30)
    model = Model(tau=1, geometry="shape", shape=box, cells=100, radius_spread=0.1, radius=0.5)
    radii = model.cell_radii()
    shared = model.pattern.edge_radii(radii)
    assert len(set(shared)) == 20
    assert np.abs(shared - radii).max() < 0.6 * np.ptp(radii) / 19


CORNER = "POLYGON ((0 0, 10 0, 10 1.005, 1.005 1.005, 1.005 10, 0 10, 0 0))"
CROWD = {"cells": 16, "radius": 0.6, "radius_spread": 0.2}


@pytest.mark.parametrize(
    ("settings", "replicas", "furthest"),
    [
        ({"shape": CORNER, "radius": 0.5}, 32, 0.0101),
        ({"shape": MASKS / "narrow_track.png", "pixel_size": 0.02, "radius": 0.2}, 32, 0.0101),
        # Other cells push from behind.
        ({"shape": MASKS / "slanted_box.png", "pixel_size": 0.03, **CROWD}, 2, 0.1),
    ],
)
def test_no_cell_leaves_its_room(settings, replicas, furthest):
    model = Model(tau=0.3, geometry="shape", **settings)
    paths = sample_paths(Run(model=model, time=3200 / model.cells, replicas=replicas, dt=DT))
    places = (paths.x + 1j * paths.y).reshape(-1, model.cells)
    for cell, radius in enumerate(model.cell_radii()):
        room = model.pattern.room(0.0).buffer(-radius, quad_segs=32)
        assert np.abs(to_room(room, places[:, cell])).max() < furthest


def along_a_lane(degrees, play):
    """For each replica, the mean square of the polarity across the lane, and of a displacement."""
    lane = affinity.rotate(shapely.box(0, 0, 400, 2 * RADIUS + play), degrees, origin=(0, 0))
    model = Model(tau=0.6, geometry="shape", shape=lane, radius=RADIUS)
    paths = sample_paths(Run(model=model, time=3200, replicas=64, dt=DT, seed=degrees))
    along = ((paths.x + 1j * paths.y) * np.exp(-1j * math.radians(degrees))).real
    across = np.sin(paths.theta - math.radians(degrees))
    return np.array([(across**2).mean(axis=0), (np.diff(along, axis=0) ** 2).mean(axis=0)])


def test_a_slanted_lane_gives_the_statistics_of_an_upright_one():
    def errors_apart(one, other):
        error = np.hypot(one.std(axis=1), other.std(axis=1)) / math.sqrt(one.shape[1])
        return np.abs(one.mean(axis=1) - other.mean(axis=1)) / error

    upright = along_a_lane(90, 4e-4)
    assert errors_apart(upright, along_a_lane(30, 4e-4)).max() < 3.5
    assert errors_apart(upright, along_a_lane(30, 1.0)).min() > 3.5


def test_an_empty_second_part_changes_no_rotation():
    circle = shapely.Point(0, 0).buffer(1, 16)
    start = {"x": [0.1], "y": [0.2], "theta": [0.0]}

    def measured(polygon):
        model = Model(tau=0.3, geometry="shape", shape=polygon, radius=0.5)
        return order(simulate(Run(model=model, time=3000, dt=DT, start=start, sample_interval=0.1)))

    alone = measured(circle)
    with_another = measured(circle | affinity.translate(circle, 100))
    assert alone.rotation > 0.75
    assert with_another.rotation == pytest.approx(alone.rotation, abs=0.02)


def test_a_run_that_is_taken_up_again_keeps_its_numbers():
    """What a cell keeps of its nearest sides decides the rounding, so it is part of the state."""
    model = Model(tau=0.3, geometry="shape", shape=star(np.random.default_rng(0)), radius=RADIUS)
    run = Run(model=model, time=320, replicas=32, dt=DT, burn_in=0)
    whole = Ensemble(run, range(32))
    resumed = Ensemble(run, range(32))
    list(whole.advance(5001))
    resumed.restore(5001, whole.state())
    for each in whole, resumed:
        list(each.advance(10_000))
    assert np.array_equal(whole.work.x, resumed.work.x)

"""Lattices, and the user's own tables of nodes and bonds."""

import dataclasses
import json
import math

import numpy as np
import pytest

from velalign import InputError, Model, Run

NODES = {"x": [0, 3, 0], "y": [0, 0, 4]}
BONDS = [[0, 1], [1, 2]]


def lattice(name, geometry="plane", settings=(), **description):
    network = {"lattice": name, "spacing": 2, **description}
    return Model(tau=1, geometry=geometry, network=network, **dict(settings))


def own(nodes=NODES, bonds=BONDS, **settings):
    network = {"nodes": nodes, "bonds": bonds}
    return Model(tau=1, **{"geometry": "plane", "network": network, **settings})


@pytest.mark.parametrize(
    ("model", "cells", "bonds", "pinned", "length"),
    [
        (lattice("triangular", rings=1, pinned="edge"), 7, 12, 6, None),
        (lattice("triangular", rings=3, pinned="edge"), 37, 90, 18, None),
        (lattice("triangular", "box", {"length": 30}, rings=2), 19, 42, 0, 30),
        (lattice("triangular", columns=5, rows=3, pinned="edge"), 15, 30, 12, None),
        (lattice("triangular", "box", size=7), 56, 168, 0, 14),
        (lattice("square", size=4, pinned="edge"), 16, 24, 12, None),
        (lattice("square", "box", size=3), 9, 18, 0, 6),
        (lattice("square", "channel", {"kappa": 0}, size=4, pinned="edge"), 16, 28, 8, 8),
        (lattice("chain", size=5, pinned="edge"), 5, 4, 2, None),
        (lattice("chain", "channel", size=5), 5, 5, 0, 10),
        (lattice("chain", "channel", {"ends": True, "length": 20}, size=5), 5, 4, 0, 20),
    ],
)
def test_a_lattice_bonds_nearest_neighbours_once(model, cells, bonds, pinned, length):
    mesh = model.mesh
    assert (model.cells, len(mesh.bonds), mesh.pinned.sum()) == (cells, bonds, pinned)
    assert len({frozenset(ends) for ends in mesh.bonds.tolist()}) == bonds
    assert mesh.rest_lengths == pytest.approx(2, rel=0.01)
    assert (model.length, model.free_cells) == (length, cells - pinned)


@pytest.mark.parametrize(("rings", "lowest"), [(2, 1.135836), (3, 0.546316)])
def test_a_pinned_hexagon_has_its_known_lowest_modes(rings, lowest):
    mesh = lattice("triangular", rings=rings, pinned="edge").mesh
    stretches = np.zeros((len(mesh.bonds), len(mesh.places)), complex)
    for side, sign in enumerate((-1, 1)):
        stretches[np.arange(len(mesh.bonds)), mesh.bonds[:, side]] = sign * np.sign(mesh.vectors)
    free = np.ascontiguousarray(stretches[:, ~mesh.pinned]).view(float)
    assert np.linalg.eigvalsh(free.T @ free)[:2] == pytest.approx(lowest, abs=1e-6)


def test_tables_mean_the_same_however_they_are_given(tmp_path):
    (tmp_path / "nodes.csv").write_text("A solid\nID;X;Y;Pinned\nc;0;0;yes\na;3,0;0;\nb;0;4;no\n")
    (tmp_path / "bonds.csv").write_text("source,target\nc,a\na,b\n")
    plain = own(NODES | {"pinned": [True, False, False]})
    assert own(tmp_path / "nodes.csv", tmp_path / "bonds.csv") == plain
    assert own([[0, 0, 1], [3, 0, 0], [0, 4, 0]], {"i": [0.0, 1.0], "j": [1.0, 2.0]}) == plain
    assert own(NODES | {"fixed": [1, 0, 0]}) == plain
    assert plain.mesh.rest_lengths.tolist() == [3, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,stiffness\n0,1,2\n1,2,\n", "line 3: stiffness is missing"),
        ("from,to,k\n0,1,2\n1,,3\n", "row 2 lacks one of its two nodes"),
        ("first,second\n0,1\n1,2\n", "needs the headings from and to, and has first, second"),
        ("0,1\n1,2\n", "needs the headings from and to, and has none"),
    ],
)
def test_no_bond_of_a_file_is_dropped_in_silence(tmp_path, text, message):
    (tmp_path / "bonds.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        own(bonds=tmp_path / "bonds.csv")


@pytest.mark.parametrize("cells", [3, 1500])
def test_a_network_is_stored_whole_and_can_be_changed(cells):
    nodes = {"x": math.pi * np.arange(cells), "y": np.arange(cells) % 2}
    bonds = {"from": np.arange(cells - 1), "to": np.arange(1, cells)}
    run = Run(model=own(nodes, bonds), time=1)
    settings = json.loads(run.to_json())
    assert Run.from_dict(settings) == run
    assert Model(**settings["model"]) == run.model
    stiffer = dataclasses.replace(Run.from_dict(settings).model, bond_stiffness=3)
    assert stiffer.mesh.places.real.tolist() == nodes["x"].tolist()
    assert set(stiffer.mesh.stiffnesses) == {3}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: own(bonds=[[0, 1], [1, 3]]), "bonds: row 2 has the node 3, which does not exist"),
        (lambda: own(bonds=[[0, 1], [1, 1]]), "row 2 joins a node to itself"),
        (lambda: own(bonds=[[0, 1], [1, 2], [1, 0]]), "row 3 repeats an earlier bond"),
        (lambda: own(bonds=[[0, 1, 2, 1], [1, 2, 2, -1]]), "row 2 has a stiffness that is not"),
        (lambda: own(bonds={"a": [0], "b": [1]}), "bonds: .*from"),
        (lambda: own(bonds=[[0, 1, 2], [1, 2]]), "rest_length is missing"),
        (lambda: own(bonds=[]), "network: bonds: "),
        (lambda: own(NODES | {"id": [0, 1, 1]}), "nodes: row 3 has the id of an earlier one"),
        (lambda: own(NODES | {"id": [0, 1, "Total"]}), "row 3 sums up the others"),
        (lambda: own(NODES | {"x": [0, 0, 0]}), "row 1 joins two cells at the same place"),
        (lambda: own(NODES | {"x": [0, "far", 0]}), "nodes: .*far"),
        (lambda: own(NODES | {"pinned": [1, 1, 1]}), "only pinned cells"),
        (lambda: own(NODES | {"pinned": ["no", "x", "yes"]}), "row 2 does not say whether"),
        (lambda: own("lost.csv"), "nodes: .*lost.csv"),
        (lambda: own(cells=5), "cells: is set by the network, which has 3"),
        (lambda: own(radius=2), "radius: .*crushed.*1.5 or less, or kappa_cell: 0"),
        (lambda: own(geometry="channel", length=30), "outside the channel.*geometry: plane"),
        (lambda: own(bonds=[[0, 1, 3, 2]], bond_stiffness=2), "bond_stiffness: has no effect"),
        (
            lambda: own([[3 * i, 0] for i in range(70)], [[0, i] for i in range(1, 70)]),
            "has 69 bonds, and the limit is 64",
        ),
        (lambda: lattice("triangular", rings=90_000), "24,300,270,001 cells.*limit is 100,000"),
        (lambda: lattice("hexagonal", size=3), "must be one of chain, square, triangular"),
        (lambda: lattice("square", rings=3), "takes size, or columns and rows, and not rings"),
        (lambda: lattice("square", "box", size=4, pinned="edge"), "has no edge to pin"),
        (lambda: lattice("square", "box", {"length": 9}, size=4), "length: must be 8"),
        (lambda: lattice("square", "box", columns=4, rows=6), "do not fill a box"),
        (lambda: lattice("triangular", "box", columns=6, rows=7), "even number of rows"),
        (lambda: lattice("chain", "box", size=2), "3 or more cells"),
        (lambda: Model(tau=1, geometry="plane", density=0.5), "density: has no meaning"),
        (lambda: Model(tau=1, geometry="disc", pattern_radius=3, kappa_cell=0), "through the edge"),
    ],
)
def test_a_bad_network_is_refused_with_its_row_or_its_limit(build, message):
    with pytest.raises(InputError, match=message):
        build()

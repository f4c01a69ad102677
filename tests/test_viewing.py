"""`velalign movie` and `velalign export`, on the stored runs in tests/formats."""

import json
import shutil
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import ndimage

from velalign import Model, load
from velalign.cli import main
from velalign.plotting.viewing import movie
from velalign.plotting.viewing.frames import Frame
from velalign.plotting.viewing.scene import Scene

BOX, CHANNEL = (Path(__file__).parent / "formats" / name for name in ("v2-box", "v1"))
NETWORK = BOX.with_name("v4-network")


def command(capsys, *words):
    main([*map(str, words), "--json"])
    return json.loads(capsys.readouterr().out)


def atoms(text):
    """Each frame of a dump, by its step."""
    frames = {}
    for frame in text.split("ITEM: TIMESTEP\n")[1:]:
        heading, *rows = frame.split("ITEM: ATOMS ")[1].splitlines()
        table = pd.DataFrame(np.loadtxt(rows, ndmin=2), columns=heading.split())
        frames[int(frame.split()[0])] = table
    return frames


def test_a_dump_holds_the_chosen_samples_of_one_replica(tmp_path, capsys):
    choice = ["--replica=1", "--start=2", "--stop=8", "--every=3"]
    assert command(capsys, "export", BOX, "--out", tmp_path / "all", *choice)["frames"] == 3
    frames = atoms(text := (tmp_path / "all").read_text())
    assert list(frames) == [2000, 5000, 8000]
    for step, table in frames.items():
        stored = load(BOX).trajectory.query(f"replica == 1 and step == {step}")
        unwrapped, inside = table[["xu", "yu"]].to_numpy(), table[["x", "y"]].to_numpy()
        assert unwrapped == pytest.approx(stored[["x", "y"]].to_numpy())
        assert inside == pytest.approx((unwrapped + 3.5) % 7 - 3.5)
        assert table["muy"].to_numpy() == pytest.approx(np.sin(stored["theta"]), abs=1e-6)
        assert table["vx"].sum() == pytest.approx(table["mux"].sum(), abs=1e-4)  # forces cancel
    command(capsys, "export", BOX, "--out", tmp_path / "dump*.txt", *choice)
    assert "".join((tmp_path / f"dump{step}.txt").read_text() for step in frames) == text


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS's lmp is not on the PATH")
@pytest.mark.parametrize(("folder", "edges"), [(BOX, "p p p"), (CHANNEL, "f f p")])
def test_lammps_reads_the_dump_back(folder, edges, tmp_path, capsys):
    command(capsys, "export", folder, "--out", tmp_path / "ours")
    step, ours = atoms((tmp_path / "ours").read_text()).popitem()
    script = f"""
        dimension 2
        boundary {edges}
        region space block -1 1 -1 1 -0.5 0.5
        create_box 1 space
        mass 1 1
        read_dump ours {step} x y vx vy box yes add keep
        write_dump all custom theirs id x y vx vy modify sort id format float %.12g
    """
    lammps = ["lmp", "-log", "none"]
    subprocess.run(lammps, input=script, text=True, cwd=tmp_path, check=True, timeout=120)
    theirs = atoms((tmp_path / "theirs").read_text())[step]
    pd.testing.assert_frame_equal(theirs, ours[theirs.columns])


def test_a_networks_dump_has_its_pins_and_its_bonds(tmp_path, capsys):
    command(capsys, "export", NETWORK, "--out", tmp_path / "run.dump")
    assert atoms((tmp_path / "run.dump").read_text())[0]["pinned"].tolist() == [1, 0, 0]
    text = (tmp_path / "run.dump.data").read_text()
    assert "Bond Coeffs # harmonic\n\n1 1.5 1.5\n2 1.5 2\n" in text
    assert text.endswith("Bonds\n\n1 2 1 2\n2 2 2 3\n3 1 3 1\n")


def test_a_picture_shows_bonds_between_cells_and_pinned_cells_in_grey():
    network = {"lattice": "chain", "size": 3, "spacing": 100, "pinned": "edge"}
    model = Model(tau=1, geometry="plane", network=network)
    scene, places = Scene(model, None), model.mesh.places
    state = {"x": places.real, "y": places.imag, "theta": np.zeros(3), "speed": np.ones(3)}
    picture = np.asarray(scene.picture(Frame(0, 0.0, state)))

    def darkest_near(y):
        column, row = scene._axes.transData.transform((0, y)).round().astype(int)
        return picture[-row, column - 2 : column + 3, :3].min(axis=0).tolist()

    assert darkest_near(100) == [0x55] * 3
    assert max(darkest_near(50)) < 200
    assert darkest_near(140) == [255] * 3


def test_movies_have_a_frame_for_each_sample(tmp_path, capsys):
    command(capsys, "movie", BOX, "--out", tmp_path / "50%d $a:b.GIF", "--pixels=301", "--fps=10")
    with Image.open(tmp_path / "50%d $a:b.GIF") as gif:
        assert (gif.format, gif.n_frames, gif.width, gif.info["duration"]) == ("GIF", 11, 302, 100)
    command(capsys, "movie", CHANNEL, "--out", tmp_path / "new/one.mp4", "--pixels=301")
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "new/one.mp4")[0] == 26


def drawn(scene, x, y, theta):
    """The pixels of coloured cells and of black arrows, left of the key, with y upwards."""
    state = {"x": np.array(x, float), "y": np.array(y, float), "theta": np.array(theta, float)}
    pixels = np.array(scene.picture(Frame(0, 0.0, state)), int)[
        ::-1, : int(0.8 * scene.size[0]), :3
    ]
    coloured = np.ptp(pixels, axis=2) > 40
    bodies = ndimage.binary_fill_holes(coloured)
    return bodies, bodies & (pixels.max(axis=2) < 40)


def test_cells_are_to_scale_wrapped_and_point_the_right_way():
    scene = Scene(Model(tau=1, geometry="box", length=12, cells=2), 640)
    bodies, arrows = drawn(scene, [-3, 2 + 120], [0, 0], [np.pi / 2, np.pi / 2])
    labels, count = ndimage.label(bodies)
    (_, left), (_, right) = sorted(
        ndimage.center_of_mass(bodies, labels, [1, 2]), key=lambda at: at[1]
    )
    assert count == 2
    assert np.sqrt(bodies.sum() / 2 / np.pi) == pytest.approx((right - left) / 5, rel=0.04)
    assert arrows.sum(axis=1).argmax() > ndimage.center_of_mass(bodies)[0]  # the head is widest
    assert ndimage.label(drawn(scene, [0, 0], [0, 6], [0, 0])[0].any(axis=1))[1] == 3


def test_the_view_follows_a_cell_along_an_endless_channel():
    scene = Scene(Model(tau=1, width=4), 640)
    areas = [drawn(scene, [x], [y], [1.5])[0].sum() for x, y in ((0, 0), (2, 1e4), (-2, -50))]
    assert areas == pytest.approx([areas[0]] * 3, rel=0.1) and areas[0] > 100


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("movie --out=a.avi", "must end in .gif or .mp4"),
        ("movie --out=a.gif --fps=1000", "--fps: must be from"),
        ("movie --out=a.gif --pixels=0", "--pixels: must be"),
        ("movie --out=a.gif --start=1e300", "no sample lies between"),
        ("export --out=a --start=3 --stop=2", "no sample lies between"),
        ("export --out=a --replica=2", "--replica: must be a whole number from 0 to 1"),
        ("export --out=trajectory.parquet", "plain text"),
        ("export --out=.", "is a folder"),
    ],
)
def test_mistakes_are_explained_and_leave_nothing(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main([*words.split(), str(BOX)])
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_failed_encoder_keeps_the_old_movie(tmp_path, monkeypatch, capsys):
    (out := tmp_path / "a.gif").write_text("old")
    monkeypatch.setitem(movie.ENCODINGS, ".gif", ["-f", "no-such-format"])
    with pytest.raises(SystemExit, match="1"):
        main(["movie", str(BOX), "--out", str(out)])
    assert "ffmpeg could not write it" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

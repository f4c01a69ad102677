"""A picture of cells on their pattern, redrawn for each frame."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex

from velalign.model import Model
from velalign.model.velocity import nearest_image
from velalign.plotting import style
from velalign.plotting.viewing.frames import Frame

DPI = 160
INCHES = 4.0  # across the picture, and twice that for a long channel
ARROW = np.array(
    [-0.7 - 0.1j, 0.15 - 0.1j, 0.15 - 0.35j, 0.8, 0.15 + 0.35j, 0.15 + 0.1j, -0.7 + 0.1j]
)
SMALLEST_ARROW = 2.5  # pixels in a cell's radius, below which colour alone shows the polarity
LONE_CELL = 7.0  # pixels in the least radius of a cell that is alone
BONDED_CELL = 0.25  # the least radius with which a bonded cell is drawn, over a bond's length
OPEN_VIEW = 15.0  # radii to each side, where nothing bounds the cells
KIND_COLOURS = np.array(
    [style.SKY, style.ORANGE, "#4DC4A3", "#E0A0C4", *map(to_hex, colormaps["Set3"](range(12)))]
)
PINNED = "#555555"
# As in Figure 5, blue heads to +y. On a closed pattern it circles anticlockwise.
TWO_WAYS = LinearSegmentedColormap.from_list("", [style.ORANGE, "#EEEEEE", style.SKY])
ALL_WAYS = LinearSegmentedColormap.from_list(
    "", ["#E0A0C4", style.ORANGE, "#4DC4A3", style.SKY, "#E0A0C4"]
)


def _points(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], axis=-1)


def _drawn_radii(model: Model) -> np.ndarray:
    least = BONDED_CELL * np.median(np.abs(model.mesh.vectors)) if model.mesh else 0.0
    return np.maximum(model.cell_radii(), least)


def _half_view(model: Model) -> list[float]:
    """Along x and y. It holds the pattern, and widens later if a cell leaves it."""
    pattern = model.pattern
    radius = _drawn_radii(model).max()
    if model.geometry == "plane":  # cells start about the origin, and may move a bond's length
        x, y = np.abs(model.sites().points).max(axis=0) + 3 * radius
        return [x, y] if model.network else [max(x, y)] * 2
    # A lone cell, however small, wanders over persistence lengths.
    open_view = OPEN_VIEW * (radius if model.cells > 1 else max(radius, 1.0))
    # An endless channel's extent is that of its cell's centre.
    margin = radius * (1.25 if pattern.has_axis and not model.length else 0.25)
    drawn = np.array([point for line in pattern.outline() for point in line.points] or [(0, 0)])
    halves = []
    for axis, (period, extent) in enumerate(zip(pattern.periods, pattern.extent, strict=True)):
        half = extent or open_view
        if model.kappa is not None and not (pattern.has_axis and axis == 1):
            # In a weak trap, cells stay far inside the line where they would stall.
            half = min(half, np.abs(drawn[:, axis]).max() * pattern.is_round + open_view)
        halves.append(period / 2 or half * 1.03 + margin)
    return halves


class Scene:
    """A channel lies on its side. Where the pattern is open, the view follows the cells."""

    def __init__(self, model: Model, pixels: int | None) -> None:
        self._model = model
        pattern = model.pattern
        self._order = slice(None, None, -1 if pattern.has_axis else 1)
        self._periods = np.array(pattern.periods)[self._order]
        self._half = np.array(_half_view(model))[self._order]
        self._centre = np.array(pattern.centre)[self._order]

        shape = min(self._half[1] / self._half[0], 1.0)
        inches = 2 * INCHES if shape < 0.1 and model.cells > 1 else INCHES
        pixels = pixels or round(DPI * inches)
        dpi = pixels / inches
        tall = max(0.68 * inches * shape + 0.76, 1.15)
        self.size = (pixels + pixels % 2, 2 * math.ceil(tall * dpi / 2))  # MP4 needs even sides
        self._figure = style.new_figure(*((side + 0.01) / dpi for side in self.size))
        self._figure.set_dpi(dpi)
        self._canvas = FigureCanvasAgg(self._figure)
        self._draw_pattern()
        self._add_cells()
        self._background: Any = None

    def _on_screen(self, vectors: np.ndarray) -> np.ndarray:
        return _points(vectors)[..., self._order]

    def _draw_pattern(self) -> None:
        model = self._model
        self._axes = axes = self._figure.add_subplot(aspect="equal")
        across, up = ["x", "y"][self._order]
        unit = f"\\ /\\ {model.length_unit}" if model.length_unit else ""
        axes.set(xlabel=f"${across}{unit}$", ylabel=f"${up}$")
        taus = sorted({numbers["tau"] for numbers in model.numbers_by_kind()})
        cells = f"{model.cells:,} cells" if model.cells > 1 else "1 cell"
        axes.set_title(f"τ = {', '.join(f'{tau:g}' for tau in taus)}, {cells}")
        axes.locator_params(nbins="auto", min_n_ticks=1)
        axes.spines[:].set(visible=bool(self._periods.all()), color=style.GREY, linestyle=":")

        def look(solid: bool) -> dict[str, Any]:
            return {"color": style.BLACK if solid else style.GREY, "ls": "-" if solid else ":"}

        for line in model.pattern.outline():
            axes.plot(*np.transpose(line.points)[self._order], **look(line.solid))
        if model.pattern.has_axis and not model.length and (model.width or model.kappa):
            for x in (-model.width / 2, model.width / 2) if model.width else (0,):
                axes.axhline(x, **look(bool(model.width)))

    def _add_cells(self) -> None:
        pattern = self._model.pattern
        axes = self._axes
        two_ways = pattern.has_axis or pattern.is_closed
        reach = 1 if two_ways else math.pi
        self._bodies = EllipseCollection(
            1,
            1,
            0,
            units="xy",
            offsets=np.zeros((1, 2)),
            offset_transform=axes.transData,
            cmap=(TWO_WAYS if two_ways else ALL_WAYS).with_extremes(bad=PINNED),
            norm=Normalize(-reach, reach),
            edgecolors="#444444",
            animated=True,
        )
        self._arrows = PolyCollection([], facecolors=style.BLACK, linewidths=0, animated=True)
        self._bonds = LineCollection([], colors=style.GREY, animated=True)
        for collection in (self._bonds, self._bodies, self._arrows):
            axes.add_collection(collection, autolim=False)
        self._clock = axes.set_title("t = 0 P", loc="right", animated=True)
        if self._model.kinds:
            self._add_kinds()
        else:
            self._add_colour_bar(two_ways, reach)

    def _add_kinds(self) -> None:
        """Colour then shows a cell's kind, and only its arrow shows its polarity."""
        for index, name in enumerate(self._model.kinds):
            look = {"color": KIND_COLOURS[index], "marker": "o", "linestyle": "none"}
            self._axes.plot([], [], label=f" {style.literal(name)}", **look)
        self._axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0)

    def _add_colour_bar(self, two_ways: bool, reach: float) -> None:
        key = self._figure.colorbar(
            self._bodies, shrink=0.8, aspect=6 * self._figure.get_figheight(), pad=0.02
        )
        if two_ways:
            key.set_label("sin θ" if self._model.pattern.has_axis else r"$\hat r \times p$")
            key.set_ticks([-1, 0, 1])
        else:
            key.set_label("θ")
            key.set_ticks(np.linspace(-reach, reach, 5).tolist(), labels=style.ANGLE_TICKS)

    def _follow(self, places: np.ndarray) -> None:
        """Move or widen the view if a cell has left it, and draw all that is not a cell."""
        seen = self._on_screen(places)
        left = (np.abs(seen - self._centre) > self._half).any(axis=0) & (self._periods == 0)
        if left.any():
            low = seen.min(axis=0)
            high = seen.max(axis=0)
            self._centre = np.where(left, (low + high) / 2, self._centre)
            self._half = np.where(left, np.maximum(self._half, 0.75 * (high - low)), self._half)
        elif self._background is not None:
            return
        xlim, ylim = np.transpose([self._centre - self._half, self._centre + self._half])
        self._axes.set(xlim=xlim, ylim=ylim)
        self._clock.set_text("")
        self._canvas.draw()
        self._figure.set_layout_engine("none")
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)
        pixel = 2 * self._half[0] / self._axes.bbox.width
        self._radii = _drawn_radii(self._model)
        if self._model.cells == 1:  # a lone point would be lost
            self._radii = np.maximum(self._radii, LONE_CELL * pixel)
        radius = self._radii.mean() / pixel
        self._arrows.set_visible(radius >= SMALLEST_ARROW)
        self._bonds.set_linewidth(min(0.8, 0.2 * radius * 72 / self._figure.dpi))
        self._bodies.set_linewidth(min(0.5, 0.08 * radius * 72 / self._figure.dpi))

    def _with_images(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell, and its image where it lies across a periodic edge, with whose each is."""
        owners = np.arange(len(places))
        for period, axis in zip(self._model.pattern.periods, (1, 1j), strict=True):
            along = (places / axis).real
            across = (np.abs(along) > period / 2 - self._radii[owners]) & (period > 0)
            images = places[across] - np.sign(along[across]) * period * axis
            places = np.append(places, images)
            owners = np.append(owners, owners[across])
        return places, owners

    def _shades(self, places: np.ndarray, theta: np.ndarray) -> np.ndarray:
        if self._model.pattern.is_closed:
            return np.sin(theta - np.angle(places - self._model.pattern.centres(places)))
        return np.sin(theta) if self._model.pattern.has_axis else theta

    def picture(self, frame: Frame) -> memoryview:
        """RGBA pixels, which the next call overwrites."""
        places = nearest_image(self._model, frame.places)
        self._follow(places)
        if mesh := self._model.mesh:
            # From each end, so that a bond across a periodic edge shows on both sides.
            bonds = mesh.separations(frame.places)[:, None] * [1, -1]
            ends = places[mesh.bonds].ravel()
            self._bonds.set_segments(self._on_screen(np.column_stack([ends, ends + bonds.ravel()])))  # type: ignore[arg-type]
        places, owners = self._with_images(places)
        is_free = self._model.is_free[owners]
        theta = frame.state["theta"][owners]
        self._bodies.set_offsets(self._on_screen(places))
        self._bodies.set_widths(2 * self._radii[owners])
        self._bodies.set_heights(2 * self._radii[owners])
        if self._model.kinds:
            colours = KIND_COLOURS[self._model.cell_kind_indices()[owners]]
            self._bodies.set_facecolor(np.where(is_free, colours, PINNED).tolist())
        else:
            self._bodies.set_array(np.ma.masked_array(self._shades(places, theta), ~is_free))
        if self._arrows.get_visible():
            arrows = (self._radii[owners] * np.exp(1j * theta))[:, None] * ARROW
            self._arrows.set_verts(self._on_screen((places[:, None] + arrows)[is_free]))  # type: ignore[arg-type]
        self._clock.set_text(f"t = {frame.time:.10g} {self._model.time_unit}")
        self._canvas.restore_region(self._background)
        for artist in (self._bonds, self._bodies, self._arrows, self._clock):
            self._axes.draw_artist(artist)
        return self._canvas.buffer_rgba()

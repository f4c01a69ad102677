"""The report of an analysis: one self-contained HTML page, and its tables."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from velalign import __version__
from velalign.base.files import write_text
from velalign.plotting import style
from velalign.plotting.fonts import covered
from velalign.tracks import wording
from velalign.tracks.inference import Inference, sentences
from velalign.tracks.page import fit_figures, track_figures
from velalign.tracks.page.tables import TABLE_FILES, per_track, write_tables

DOTS_PER_INCH = 200
MOST_ROWS = 500
WIDTH_FIGURE = "widths.png"


def write_report(inference: Inference, out: Path, title: str = "Cell tracks") -> None:
    """Write report.html, under this `title`, and its tables in the folder `out`.

    Where several widths were tested, their figure is also written on its own.
    """
    out = Path(out)
    write_tables(inference, out)
    figures = _figures(inference)
    if "widths" in figures:
        style.save(figures["widths"], [out / WIDTH_FIGURE], DOTS_PER_INCH)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html.j2").render(
        title=title,
        result=inference,
        images={name: _embedded(figure) for name, figure in figures.items()},
        per_track=per_track(inference).head(MOST_ROWS).to_dict("records"),
        most_rows=MOST_ROWS,
        most_tracks=track_figures.MOST_TRACKS,
        table_files=TABLE_FILES,
        version=__version__,
        amount=wording.amount,
        in_words=wording.in_words,
        **_texts(inference),
    )
    write_text(out / "report.html", page)


def _figures(inference: Inference) -> dict[str, Figure]:
    figures: dict[str, Figure | None] = {
        "motility": track_figures.motility(inference),
        "tracks": track_figures.tracks(inference),
    }
    if "confined" in inference.measured:
        figures["kymograph"] = track_figures.kymograph(inference)
        figures["runs"] = track_figures.runs(inference)
    if model := inference.model:
        units = inference.length_unit, inference.time_unit
        figures["fit"] = fit_figures.fits(model, *units)
        if model.width_test:
            figures["widths"] = fit_figures.widths(model, *units)
    return {name: figure for name, figure in figures.items() if figure}


def _texts(inference: Inference) -> dict[str, Any]:
    units = inference.length_unit, inference.time_unit
    texts: dict[str, Any] = {
        "measured": sentences.measured_table(inference.measured, *units, interval=""),
        "ratio": sentences.ratio_row(inference.persistence_ratio, interval=""),
    }
    if model := inference.model:
        texts["model_sections"] = sentences.model_sections(model, *units)
        texts["repeats"] = sentences.repeat_rows(model, inference.time_unit)
    return texts


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    with covered(figure):
        figure.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()

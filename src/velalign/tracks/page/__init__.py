"""The report of an analysis: one self-contained HTML page, and its tables."""

import base64
import io
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from velalign import __version__
from velalign.base.files import write_text
from velalign.tracks.inference import Inference
from velalign.tracks.page import figures
from velalign.tracks.page.tables import per_track, write_tables

DOTS_PER_INCH = 200
MOST_ROWS = 500


def write_report(
    inference: Inference, out: Path, title: str = "Alignment from cell tracks"
) -> None:
    """Write report.html and its tables in `out`."""
    out = Path(out)
    write_tables(inference, out)
    drawn = {"fit": figures.fits(inference), "tracks": figures.tracks(inference)}
    if inference.analysis.confined:
        drawn["kymograph"] = figures.kymograph(inference)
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
        images={name: _embedded(figure) for name, figure in drawn.items()},
        per_track=per_track(inference).head(MOST_ROWS).to_dict("records"),
        most_rows=MOST_ROWS,
        most_tracks=figures.MOST_TRACKS,
        version=__version__,
    )
    write_text(out / "report.html", page)


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()

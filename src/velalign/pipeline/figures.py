"""Saving a rule's figure."""

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text

from velalign.pipeline.job import Job
from velalign.plotting import style

ROOM_FOR_TEXT = 1.25  # text that grows more than this needs a larger figure


def _scale_text(figure: Figure, factor: float) -> None:
    # Tick labels are made on demand, from their axis's setting.
    ticks = {
        axis: axis.get_major_ticks(1)[0].label1.get_fontsize() for axis in figure.findobj(Axis)
    }
    for text in set(figure.findobj(Text)):
        text.set_fontsize(factor * float(text.get_fontsize()))
    for axis, size in ticks.items():
        axis.set_tick_params(which="both", labelsize=factor * float(size))
    figure.set_size_inches(*figure.get_size_inches() * max(1, factor / ROOM_FOR_TEXT))


def save_figure(job: Job, figure: Figure) -> None:
    """To each of the outputs that `figure(...)` gave the rule, as the config's `output` asks."""
    look = job.params.style
    if look["font_size"] != style.FONT_SIZE:
        _scale_text(figure, look["font_size"] / style.FONT_SIZE)
    paths = [path for kind, path in vars(job.output).items() if kind in ("png", "pdf", "svg")]
    style.save(figure, paths, look["dpi"])

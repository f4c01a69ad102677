from types import SimpleNamespace

import pytest

from velalign.pipeline.figures import save_figure
from velalign.plotting import style


@pytest.mark.parametrize("size", [8, 12])
def test_all_text_follows_the_font_size_and_svg_is_written(tmp_path, size):
    figure = style.new_figure()
    axes = figure.subplots()
    axes.plot([1, 2], [3, 4], label="line")
    axes.set_xlabel("x")
    legend = axes.legend()
    output = SimpleNamespace(svg=tmp_path / "plot.svg")
    params = SimpleNamespace(style={"dpi": 50, "font_size": size})
    save_figure(SimpleNamespace(output=output, params=params), figure)
    assert "<svg" in output.svg.read_text()
    assert {label.get_size() for label in axes.get_yticklabels()} == {size}
    assert axes.xaxis.label.get_size() == size * 9 / 8
    assert legend.get_texts()[0].get_size() == size * 7 / 8

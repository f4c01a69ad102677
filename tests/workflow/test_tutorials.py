"""Each tutorial's commands, as they stand, in an empty folder."""

import os
import re
import subprocess
import sys
import sysconfig

import pytest
from working_copy import REPOSITORY

COMMANDS = sysconfig.get_path("scripts")
FIGURE_OF = {
    "paper": "paper/figures/quick/fig3_turnaround.png",
    "model": "gradient/figures/sweeps/chemotaxis.png",
    "tracks": "**/*.png",
}


def script_of(page):
    """A block of YAML is saved under the name in its first line."""
    lines = ['snakemake() { "$PYTHON" -m snakemake "$@"; }']
    for language, block in re.findall(r"```(sh|yaml)\n(.*?)```", page.read_text(), re.S):
        if language == "yaml":
            block = f"cat > {block.split()[1]} <<'END'\n{block}END\n"
        lines.append(block)
    return "\n".join(lines)


@pytest.mark.slow
@pytest.mark.parametrize("reader", FIGURE_OF)
def test_a_tutorial_ends_in_its_figure(reader, tmp_path):
    done = subprocess.run(
        ["bash", "-e", "-c", script_of(REPOSITORY / f"docs/tutorial-{reader}.md")],
        cwd=tmp_path,
        env=os.environ | {"PYTHON": sys.executable, "PATH": f"{COMMANDS}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert list(tmp_path.glob(FIGURE_OF[reader]))

import re

import pytest
from working_copy import REPOSITORY

PAGES = [REPOSITORY / "README.md", REPOSITORY / "config/README.md", *REPOSITORY.glob("docs/*.md")]


def test_the_api_example_runs_and_lands_near_its_theory(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", (REPOSITORY / "docs/api.md").read_text(), re.S)[1], {})
    _, low, high, _, exact = map(float, capsys.readouterr().out.split())
    assert low / 1.05 < exact < high  # Δt = 1e-4 lengthens the time by a few percent


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []

"""The manual, the examples and the docstrings say what the product does."""

import ast
import doctest
import json
import re
import runpy

import matplotlib.pyplot as plt
import pytest
from working_copy import REPOSITORY

import velalign
from velalign.pipeline.config.loading import load_config

PAGES = [REPOSITORY / "README.md", REPOSITORY / "config/README.md", *REPOSITORY.glob("docs/*.md")]
SOURCES = sorted((REPOSITORY / "src/velalign").rglob("*.py"))
EXAMPLES = sorted(REPOSITORY.glob("examples/*.yaml"))


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_api_example_runs_and_lands_near_its_theory(empty_folder, capsys):
    exec(re.search(r"```python\n(.*?)```", (REPOSITORY / "docs/api.md").read_text(), re.S)[1], {})
    _, low, high, _, exact = map(float, capsys.readouterr().out.split())
    assert low / 1.05 < exact < high  # Δt = 1e-4 lengthens the time by a few percent


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(velalign.__all__) - {"SNAKEFILE"}))
def test_each_public_name_has_an_example_that_runs(name, empty_folder):
    text = getattr(velalign, name).__doc__
    examples = doctest.DocTestParser().get_doctest(text, {"velalign": velalign}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_links_and_pictures_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]+)(?:#([^)"]+))?', page.read_text())
    for target, anchor in targets:
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.M)
            assert anchor in {
                re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings
            }


def test_the_reference_has_not_drifted_from_the_source():
    for path, text in runpy.run_path(REPOSITORY / "scripts/reference.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"
        assert not re.findall(r"^\| `.*\|  \|$", text, re.M), "each key and option needs its help"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_is_a_valid_config_with_a_place_in_the_gallery(example):
    config = load_config([example])
    assert example.stem in {*config.sweeps, *config.collective}
    gallery = (REPOSITORY / "docs/gallery.md").read_text()
    assert f"examples/{example.name}" in gallery and f"gallery/{example.stem}.png" in gallery


@pytest.mark.slow
def test_the_notebook_runs(empty_folder, monkeypatch, capsys):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: (shown.append(plt.gca().has_data()), plt.close("all")))
    plt.switch_backend("agg")
    names = {}
    for cell in json.loads((REPOSITORY / "examples/gallery.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert shown == [True] * 5
    plain, inhibited = map(float, re.findall(r"polar order (\S+)", capsys.readouterr().out))
    assert plain > 2 * inhibited


def definitions():
    for path in SOURCES:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
                yield path, node


def test_each_public_function_and_class_says_what_it_is_for():
    overloads = {"overload"}
    silent = [
        f"{path.name}: {node.name}"
        for path, node in definitions()
        if not ast.get_docstring(node)
        and not overloads & set(map(ast.unparse, node.decorator_list))
    ]
    assert silent == []

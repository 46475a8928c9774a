"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
import sys
import types
from importlib import import_module

import pytest
import yaml
from support.paths import REPOSITORY
from support.synthetic import linked_data
from support.workflow import Project

import unshuffle
from unshuffle.commands.demo import synthetic_homes
from unshuffle.methods import registry

DOCS = REPOSITORY / "docs"
NUMBER = re.compile(r"-?\d+\.\d+")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["api.md", "tutorial.md"])
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    synthetic_homes().to_csv("synthetic-homes.csv", index=False)
    failed, attempted = doctest.testfile(str(DOCS / page), module_relative=False, encoding="utf-8")
    assert failed == 0 < attempted


@pytest.mark.parametrize("module", ["unshuffle.fitting", "unshuffle.assignment"])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(import_module(module))
    assert failed == 0 < attempted


@pytest.mark.parametrize(
    "example", blocks("tutorial.md", "console"), ids=lambda text: text.split("\n")[0][:40]
)
def test_tutorial_commands_print_what_it_shows(example, cli, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "lifem" in example:
        shutil.copy(request.getfixturevalue("mirror") / "lifem.csv", tmp_path)
    if "rotterdam" in example:
        exec(blocks("tutorial.md", "python")[0], {})
    command, shown = example.replace("\\\n", "").split("\n", 1)
    status, printed, _ = cli(*shlex.split(command)[2:])
    assert status == 0
    # Another processor takes the sampler down another path, so numbers agree only roughly.
    assert re.findall("[a-z]+", printed) == re.findall("[a-z]+", shown)
    found, expected = (
        [float(text) for text in NUMBER.findall(each.split("Rows:")[0])]
        for each in (printed, shown)
    )
    assert found == pytest.approx(expected, rel=0.15)


def test_adding_a_dataset(tmp_path):
    synthetic_homes().to_csv(tmp_path / "homes.csv", index=False)
    config = yaml.safe_load(blocks("running.md", "yaml")[0])
    Project(tmp_path, config | {"table2": {"shuffles": 1, "methods": ["altmin-r"]}}).run("homes")
    assert (
        "homes: n = 600, d = 2, m = 1"
        in (tmp_path / "figures" / "datasets" / "homes.md").read_text()
    )
    assert not (tmp_path / "results" / "sources" / "ftp.json").exists()


def test_adding_a_method(monkeypatch):
    module = types.ModuleType("unshuffle.methods.one_step")
    exec(blocks("running.md", "python")[0], module.__dict__)
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(registry.METHODS, "one-step", "one_step")
    data = linked_data()
    expected = unshuffle.fit(*data.args, "altmin-r", max_iter=2).coef
    assert unshuffle.fit(*data.args, "one-step", rounds=2).coef == pytest.approx(expected)


def test_every_option_is_documented():
    page = (DOCS / "api.md").read_text()
    for method in registry.METHODS:
        assert f"| `{method}` |" in page
        assert all(f"`{option}" in page for option in registry.default_options(method))


@pytest.mark.parametrize(
    "page", [REPOSITORY / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda path: path.name
)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []

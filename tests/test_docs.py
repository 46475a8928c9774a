"""The manual's examples run, and its links lead somewhere."""

import doctest
import inspect
import json
import re
import runpy
import sys
import types
from importlib import import_module

import pytest
import yaml
from support.manual import DOCS, README, blocks, commands
from support.paths import REPOSITORY
from support.synthetic import linked_data
from support.workflow import Project, settings_with

import unshuffle
from unshuffle.commands.demo import TRUTH, synthetic_homes
from unshuffle.methods import registry

PAGES = [README, *sorted(DOCS.glob("*.md"))]
FTP = settings_with()["datasets"]["ftp"]["file"]
# tests/formula/test_splink.py runs the command that takes splink's output.
GUIDE = [words[1:] for words in commands("guide.md", "unshuffle") if "--links" not in words]
TRUE_SLOPES = {"pressure": 0.5, "visits": 0.03, "ill": 0.03, "cbind(positive, negative)": 0.03}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("survey"), commands("guide.md", "python")[0][1:]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sys, "argv", script)
        runpy.run_path(str(REPOSITORY / script[0]), run_name="__main__")
    return folder


@pytest.mark.parametrize("page", ["api.md", "results.md"])
def test_python_examples(page, survey, monkeypatch):
    monkeypatch.chdir(survey)
    failed, attempted = doctest.testfile(str(DOCS / page), module_relative=False, encoding="utf-8")
    assert failed == 0 < attempted


@pytest.mark.parametrize("module", ["unshuffle.fitting", "unshuffle.assignment"])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(import_module(module))
    assert failed == 0 < attempted


@pytest.mark.parametrize("words", GUIDE, ids=lambda words: f"{words[0]} {' '.join(words[-2:])}")
def test_the_guides_commands_run_and_find_the_truth(words, cli, survey, monkeypatch):
    monkeypatch.chdir(survey)
    status, printed, warned = cli(*words, "--json")
    assert status == 0
    assert "warning" not in warned
    answer = json.loads(printed)
    assert not answer.get("failures")
    assert [key for key in answer if f"`{key}`" not in (DOCS / "command.md").read_text()] == []
    for response in TRUE_SLOPES.keys() & answer.get("coef", {}):
        low, high = answer["conf_int"][response]["age"]
        # One 95% interval in twenty misses, so each is doubled.
        assert abs(TRUE_SLOPES[response] - (low + high) / 2) < high - low
        # Wider intervals would hold any truth. Two files on keys alone say the least.
        assert high - low < (4 if "--overlap" in words else 2) * TRUE_SLOPES[response]


def test_the_readmes_commands_print_what_it_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for words in commands(README, "unshuffle", "demo") + commands(README, "unshuffle", "fit"):
        status, printed, _ = cli(*words[1:])
        assert status == 0
    rows = re.findall(r"(?m)^\| `(.+)` \|(.*)\|$", README.read_text())
    assert rows
    for term, cells in rows:
        truth, *shown = map(float, cells.split("|"))
        found = re.search(rf"(?m)^{re.escape(term)} (.*)", printed)[1].split()
        # Another processor takes the sampler down another path, so numbers agree only roughly.
        assert [float(found[at]) for at in (5, 0, 2, 3)] == pytest.approx(shown, rel=0.1)
        assert truth == TRUTH[term]


def test_the_readmes_dataset_is_built_and_audited(cli, mirror, tmp_path, monkeypatch):
    project = Project(tmp_path, {"table2": {"shuffles": 1, "methods": ["altmin-r"]}})
    project.environment["UNSHUFFLE_MIRROR"] = str((mirror / FTP).parent)
    project.config["beyond"] = {"methods": []}
    project.run(commands(README, "snakemake")[0][-1])
    assert (tmp_path / "figures" / "datasets" / "ftp.md").exists()
    monkeypatch.chdir(tmp_path)
    assert cli(*commands(README, "unshuffle", "audit")[0][1:])[0] == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_make_targets_and_scripts_exist(page):
    text, makefile = page.read_text(), (REPOSITORY / "Makefile").read_text()
    targets = re.findall(r"(?m)(?:`|^)make ([a-z][a-z-]+)(?=`| *#|$)", text)
    assert [target for target in targets if f"\n{target}:" not in makefile] == []
    scripts = re.findall(r"(?:benchmarks|examples)/\w+\.py", text)
    assert [script for script in scripts if not (REPOSITORY / script).exists()] == []


def test_adding_a_dataset(tmp_path):
    synthetic_homes().to_csv(tmp_path / "synthetic-homes.csv", index=False)
    config = yaml.safe_load(blocks("running.md", "yaml")[0])
    Project(tmp_path, config | {"table2": {"shuffles": 1, "methods": ["altmin-r"]}}).run("homes")
    assert (
        "homes (synthetic): n = 600, d = 2, m = 1"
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


@pytest.mark.parametrize("function", [unshuffle.fit, unshuffle.fit_formula])
def test_every_keyword_is_documented(function):
    pages = "".join((DOCS / name).read_text() for name in ("api.md", "command.md"))
    code = " ".join(re.findall("`(.*?)`", pages))
    named = re.findall(r"\w+", code.replace("--", " ").replace("-", "_"))
    assert inspect.signature(function).parameters.keys() - named == set()


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"(docs/{page.name})" not in README.read_text()] == []

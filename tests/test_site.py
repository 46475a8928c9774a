"""The site that `make docs` builds, read offline in a real browser."""

import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright
from support.paths import REPOSITORY

SETTINGS = REPOSITORY / "docs" / "tools"


def build(source, target):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", SETTINGS, source, target]
    return subprocess.run(command, capture_output=True, text=True)


def test_every_page_fits_a_phone_and_search_works_offline(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    built = build(REPOSITORY / "docs", tmp_path)
    assert built.returncode == 0, built.stderr
    trouble = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page(
            offline=True, viewport={"width": 375, "height": 700}
        )
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda sent: sent.url.startswith("http") and trouble.append(sent.url))
        for path in tmp_path.glob("*.html"):
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 375, path.name
            assert page.evaluate("[...document.images].every(each => each.naturalWidth)"), path.name
        page.goto((tmp_path / "search.html").as_uri() + "?q=fittedvalues")
        expect(page.locator("#search-results")).to_contain_text("Python reference")
        page.goto((tmp_path / "api.html").as_uri())
        expect(page.locator("article")).to_contain_text("conf_int(alpha=0.05)")
    assert trouble == []


def test_a_formula_is_rendered_and_a_broken_one_fails_the_build(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").touch()
    (tmp_path / "README.md").write_text("# A\n\n$$\\frac{a}{b}$$\n\nThen $\\nonsense$.\n")
    built = build(tmp_path / "docs", tmp_path / "site")
    assert built.returncode != 0 and "cannot render a formula" in built.stderr
    assert "<mfrac>" in (tmp_path / "site" / "index.html").read_text()

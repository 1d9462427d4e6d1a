"""The built site in Chromium, from file://, with no network."""

import gzip
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect, sync_playwright

import simkit
from simkit import datasets, papers

PAGES = re.findall(r"(?:root|file): (\S+)", (datasets.ROOT / "_toc.yml").read_text())
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None
)
pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium or Chrome on the PATH")


@pytest.fixture(scope="module")
def site(root, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        root,
        "-W",
        "--keep-going",
        "-q",
    ]
    result = subprocess.run([*build, "--path-output", folder], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]
    return folder / "_build/html"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def visit(browser, site):
    context = browser.new_context(
        offline=True, reduced_motion="reduce", viewport={"width": 390, "height": 800}
    )
    context.set_default_timeout(90_000)
    expect.set_options(timeout=60_000)
    page = context.new_page()
    page.faults, page.files = [], set()
    page.on("request", lambda request: page.files.add(request.url))
    page.on("requestfailed", lambda request: page.faults.append(request.url))
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))

    def visit(name):
        page.goto((site / f"{name}.html").as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        page.wait_for_function("!document.querySelector('figure.chart:not([data-drawn])')")
        return page

    yield visit
    context.close()


def marks(figure):
    return figure.locator(".role-mark path").evaluate_all(
        "paths => paths.map(p => p.getAttribute('d') + p.getAttribute('transform'))"
    )


@pytest.mark.parametrize("name", PAGES)
def test_every_page_renders_on_a_phone(visit, name):
    page = visit(name)
    assert page.faults == []
    assert page.locator("article .math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert page.locator("mjx-mtext[style*='red']").count() == 0  # an unknown command
    assert all(marks(figure) for figure in page.locator("figure.chart").all())
    assert page.locator("article img:not([alt]), details.solution[open]").count() == 0
    assert not re.search(r"\{(glue|cite)|\$\$", page.locator("article.bd-article").inner_text())
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    addresses = [urlparse(url) for url in page.files if not url.startswith("data:")]
    assert {address.scheme for address in addresses} == {"file"}
    files = [Path(url2pathname(address.path)) for address in addresses]
    assert sum(len(gzip.compress(file.read_bytes(), 6)) for file in files) < 3_000_000


def test_the_menu_works_on_a_phone(visit):
    page = visit("chapters/index")
    link = page.locator(".bd-sidebar-primary a", has_text="Dialysis")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    link.click()
    expect(page.locator("article h1").last).to_contain_text("Dialysis")


@pytest.mark.parametrize("name", papers.names())
def test_each_control_shows_the_rows_computed_for_it(visit, name):
    page = visit(f"chapters/{name}")
    figures = page.locator("figure.chart:has(.vega-bind)").all()
    assert figures
    for figure in figures:
        spec = json.loads(figure.locator("script").text_content())
        for number, control in enumerate(figure.locator(".vega-bind :is(input, select)").all()):
            param, before = spec["params"][number], marks(figure)
            choices = param["bind"].get("options") or [param["bind"]["min"], param["bind"]["max"]]
            choice = next(value for value in reversed(choices) if value != param["value"])
            if "options" in param["bind"]:
                control.select_option(index=choices.index(choice))
            else:
                control.fill(f"{choice:g}")
            figure.evaluate("async figure => { await figure.view.runAsync() }")
            assert marks(figure) not in ([], before)
            column = re.search(rf'datum\[\\"([^\]]*)\\"\] == {param["name"]}', json.dumps(spec))[1]
            shown = figure.locator(".role-mark path").evaluate_all(
                "(paths, column) => paths.map(p => p.__data__.datum[column] ?? null)",
                json.loads(f'"{column}"'),
            )
            drawn = list({value for value in shown if value is not None})
            assert drawn == [choice if isinstance(choice, str) else pytest.approx(choice)]


def test_the_dialysis_explorer_gives_the_models_answer(visit):
    figure = visit("chapters/dialysis").locator("figure.chart:has(.vega-bind)")
    figure.get_by_label("Growth starts in").fill("1999")
    figure.get_by_label("Target, transplants").fill("4000")
    # From 400 a band in 1999 to 2,000 in 2019
    ramp = [400, 800, 1200, 1600, 2000]
    policy = {"15-44": [141, 250, 300, 400, *ramp], "45-64": [140, 250, 300, 400, *ramp]}
    total = simkit.load_model("dialysis").arrays({"transplants": policy})["dialysis_total"][-1]
    point = figure.locator(f".role-mark path[aria-label*='year: 2019; people: {total:.0f}']")
    point.evaluate("point => point.scrollIntoView({block: 'center', behavior: 'instant'})")
    point.hover()
    expect(figure.page.locator("#vg-tooltip-element")).to_contain_text(f"{total:.0f}")


def test_charts_follow_dark_mode_and_keep_the_readers_choices(visit):
    page = visit("chapters/dialysis")
    figure = page.locator("figure.chart:has(.vega-bind)")
    figure.get_by_label("Target, transplants").fill("2000")
    page.emulate_media(color_scheme="dark")
    expect(figure.locator(".role-axis-label text").first).to_have_attribute("fill", "#ced6dd")
    expect(figure.get_by_label("Target, transplants")).to_have_value("2000")


def test_the_ledger_lists_every_number_and_filters(visit):
    page = visit("chapters/ledger")
    expected = [datasets.load(name, "expected") for name in papers.names()]
    assert page.locator("table.ledger tbody tr:not(.note)").count() == sum(map(len, expected))
    rows = page.locator("table.ledger tbody tr:not(.note):visible")
    page.select_option("[name=chapter]", "dialysis")
    page.select_option("[name=status]", "corrected")
    expect(rows).to_have_count(4)
    page.fill("form.filters [name=search]", "156740")
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("Case 7")
    expect(page.locator("tr.note:visible")).to_contain_text("Table 12 has 130,200")


def test_a_downloaded_notebook_has_no_myst(site):
    text = (site / "_sources/chapters/dialysis.ipynb").read_text("utf-8")
    assert "all 1,526 results" in text and "{glue" not in text

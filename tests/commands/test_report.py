"""The report, driven in headless Chromium."""

from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import repairsat
from repairsat.report import content
from tests.problems import problem
from tests.programs import program

SCRIPT = "</script><script>document.title='run'</script><img src=x>"


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def show(browser):
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
    yield lambda file: page.goto(Path(file).resolve().as_uri()) and page
    page.close()
    assert not faults


def listed(page):
    return page.locator("#list li").all_inner_texts()


def test_changes_can_be_filtered_and_cells_stay_text(shop, command, show):
    (shop / "customers.csv").write_text((shop / "customers.csv").read_text().replace("Cleo Marsh", SCRIPT))
    assert command("repair", shop / "spec.toml", "--classify", "--report", "report.html").status == 0
    page = show("report.html")
    assert len(listed(page)) == 4
    assert SCRIPT in listed(page)[0] and SCRIPT in page.inner_text("#detail")
    assert page.title() == "Repair · repairsat" and not page.locator("img").count()
    assert page.locator("#detail svg rect").count() == 3  # the row, and the two that outvote it
    page.fill("#entries input", "dev PATEL")
    assert len(listed(page)) == 1 and "chosen" in listed(page)[0]
    page.fill("#entries input", "")
    page.select_option("#kind", "forced")
    assert len(listed(page)) == 3
    page.click("#chart button:has-text('fk orders')")
    assert ["orders(10" in line for line in listed(page)] == [True, True]
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_an_update_a_check_and_a_query_have_pages(shop, command, show):
    command("repair", shop / "update.toml", "--report", "update.html")
    assert 'city: "Berlni" → "Berlin"' in listed(show("update.html"))[0]
    command("check", shop / "spec.toml", "--report", "check.html")
    page = show("check.html")
    assert page.locator("#chart button").count() == 3
    assert page.locator("#detail td.offending").all_inner_texts() == ["4", "4"]
    command(
        "query", shop / "spec.toml", "-q", "SELECT city, COUNT(*) FROM customers GROUP BY city", "--report", "q.html"
    )
    page = show("q.html")
    page.fill("#answers input", "ham")
    assert page.locator("#answers td").all_inner_texts() == ["Hamburg", "1 … 2"]


def test_a_long_list_is_paged_and_the_page_says_what_it_leaves_out(tmp_path, show, monkeypatch):
    monkeypatch.setattr(content, "MOST_ENTRIES", 1000)
    asked = problem({"r": {"k": [at // 2 for at in range(3000)], "v": range(3000)}}, hard=["key r(k)"])
    asked.write_text(repairsat.html_report(asked, asked.repair()), tmp_path / "long.html")
    page = show(tmp_path / "long.html")
    page.click("#entries nav button:has-text('Next')")
    assert len(listed(page)) == 50 and "51–100 of 1,000" in page.inner_text("#entries nav")
    assert "the first 1,000 of 1,500 changes" in page.inner_text("#notes")

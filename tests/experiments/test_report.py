"""The report, in a real browser."""

import shutil
from pathlib import Path
from random import Random

import pytest
from playwright.sync_api import sync_playwright

from tests.support.commands import call, result, tune
from tests.support.paths import needs
from tests.support.synthetic import two_of_ten

pytestmark = needs("chromium")

HOSTILE = "<img src=x onerror=document.title='hacked'>$\\frac{$ {{7*7}} 名"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def opened(browser, here):
    """Opens out/report.html, and checks what must hold of every report."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on(
        "request",
        lambda r: (
            r.url.endswith("report.html") or r.url.startswith("data:") or trouble.append(r.url)
        ),
    )
    page.on("console", lambda message: trouble.append(message.text))

    def open_report():
        page.goto(Path("out/report.html").absolute().as_uri())
        assert trouble == []
        assert "hacked" not in page.title()
        assert page.locator("script").count() == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return page

    yield open_report
    page.close()


def test_the_first_screen_has_the_certificate_its_scope_the_command_and_the_gain(opened):
    with two_of_ten() as scenario:
        ended = tune(scenario, "stop.runs=1500", "procedure.search=0", "seed=1", "report=true")
    page = opened()
    for part in ("certificate", "gain", "scope", "usage"):
        box = page.locator(f"#{part}").bounding_box()
        assert box["y"] + box["height"] < 720
    assert f"--size={ended['incumbent']['parameters']['size']} INSTANCE" in page.inner_text(
        "#usage"
    )
    assert "certified better than the default" in page.inner_text("#gain")
    plots = {image.get_attribute("id") for image in page.locator("img").all()}
    assert plots == {"progress", "leaders", "runtimes", "importance", "what_if", "spending"}
    assert {path.stem for path in Path("out/plots").iterdir()} == plots
    text = page.inner_text("body")
    assert "<script>document.title" in text
    assert "To reproduce it" in text
    assert "More CPU" in text


@pytest.mark.parametrize("count", [10, 5000])
def test_names_stay_text_and_the_page_stays_small(count, opened):
    random = Random(0)
    lines = [
        f"c{k},{random.uniform(2, 9):.2f},{random.uniform(2, 9):.2f}" for k in range(count - 1)
    ]
    Path("t.csv").write_text("\n".join(["configuration,a,b", *lines, f"{HOSTILE},0.1,0.2"]))
    keys = "scenario=table", "scenario.path=t.csv", "executor=simulated", "tracking=none"
    tune(*keys, "utility.scale=1", f"stop.runs={2 * count + 300}", "report=true")
    page = opened()
    assert page.inner_text("h1") == f"Best configuration: {HOSTILE}"
    said = "the best of the 10 configurations" if count == 10 else "not certified yet"
    assert said in page.inner_text("#certificate")
    assert page.locator("tr").count() < 30
    assert Path("out/report.html").stat().st_size < 1 << 20


def test_a_killed_run_has_a_report_even_before_its_first_result_file(table, opened):
    tune(*table, "stop.runs=50")
    journal = Path("out/journal.jsonl")
    journal.write_bytes(journal.read_bytes()[:-200])
    Path("out/result.json").write_text(
        Path("out/result.json").read_text().replace('"runs"\n', "null\n")
    )
    assert result()["stop_reason"] is None
    assert call("out", module="experiments.report").code == 0
    page = opened()
    assert "Stopped because it was interrupted" in page.inner_text("body")
    assert page.inner_text("#busy") == "The worker was busy for 100% of the time."
    assert "Running the solver" in page.inner_text("#uses")
    for name in ("result.json", "details.json", "trajectory.csv"):
        Path("out", name).unlink()
    assert call("out", module="experiments.report").code == 0
    assert "No configuration to return" in opened().inner_text("h1")

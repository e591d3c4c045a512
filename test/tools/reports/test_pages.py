"""The pages in a real browser with no network, and the files that go with them."""

import csv
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from dds import SNMPC
from hypothesis import given
from hypothesis import strategies as st

from snmpc_controller import Command, Measurement, State, Status
from snmpc_controller.controller.node_controller import NodeController
from snmpc_controller.tools.reports.drive_page import drive_report
from snmpc_controller.tools.reports.logbook import Logbook, command_columns
from snmpc_controller.tools.reports.timeline import Timeline, thinned

pytestmark = pytest.mark.xdist_group("pages")
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
RANGES = """() => {
  const [plots, map] = ["plots", "map"].map((id) => document.getElementById(id).layout);
  return [Object.keys(plots).filter((key) => key.startsWith("xaxis")).map((key) => plots[key].range), map.xaxis.range];
}"""
MARKUP = "</script><img src=x onerror=alert(1)><a href='https://example.invalid'>link</a>"


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    for words in ("sim --noise localiser --car 3 --laps 0.6 --record bag", "replay bag", "identify bag"):
        command = [*SNMPC, *words.split(), "--preset", "autoware", "--out", "."]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def opened():
    """Opens a page, and at the end fails on any console error, dialog or request."""
    if not BROWSER:
        pytest.skip("Chromium is not installed")
    troubles = []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = [*QUIET.split(), "--disable-sync", *["--no-sandbox"] * (os.geteuid() == 0)]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=flags)
        page = browser.new_context(offline=True, viewport={"width": 1500, "height": 1300}).new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda happened: troubles.append(happened))

        def open_page(path):
            page.goto(path.absolute().as_uri())
            page.wait_for_selector("body[data-drawn]")
            return page

        yield open_page
        browser.close()
    assert not troubles


def point_at(page, selector, across, down=0.5):
    (area := page.locator(selector)).scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=4)


def drag(page, selector, start, end):
    point_at(page, selector, *start)
    page.mouse.down()
    point_at(page, selector, *end)
    page.mouse.up()


def changed(page, before):
    """The ranges, once both figures have moved."""
    for _ in range(600):
        if all(map(list.__ne__, ranges := page.evaluate(RANGES), before)):
            page.wait_for_timeout(500)
            return page.evaluate(RANGES)
        page.wait_for_timeout(100)
    raise AssertionError(f"still at {ranges}")


@pytest.mark.parametrize("name", ["sim", "replay", "identify"])
def test_a_zoom_in_one_plot_moves_the_others_and_the_map(pages, opened, name):
    page, plot = opened(pages / f"{name}.html"), '#plots .nsewdrag[data-subplot="x2y2"]'
    whole = times, _ = page.evaluate(RANGES)
    length_s = np.ptp(times[0])
    drag(page, plot, (0.2,), (0.4,))
    zoomed = changed(page, whole)
    assert len(times) > 6 and np.allclose(zoomed[0], times[0][0] + length_s * np.array([0.2, 0.4]), atol=0.5)
    rows = csv.DictReader((pages / f"{name}.csv").open())
    passed = [float(row["x_m"]) for row in rows if zoomed[0][0][0] < float(row["time_s"]) < zoomed[0][0][1]]
    assert zoomed[1][0] < min(passed) < max(passed) < zoomed[1][1] and np.ptp(zoomed[1]) < 1.3 * np.ptp(passed)

    point_at(page, plot, 0.5)
    page.wait_for_selector("#plots .hoverlayer .legendtext")
    assert any(map(str.isdigit, page.locator("#plots .hoverlayer .legendtext").first.text_content()))

    drag(page, "#map .nsewdrag", (0.35, 0.3), (0.65, 0.7))
    closer = changed(page, zoomed)
    assert (
        np.allclose(closer[0], closer[0][0]) and zoomed[0][0][0] < closer[0][0][0] < closer[0][0][1] < zoomed[0][0][1]
    )


def test_the_csv_has_every_tick_and_the_page_opens_with_a_verdict(pages):
    simulated, replayed = (list(csv.DictReader((pages / f"{name}.csv").open())) for name in ("sim", "replay"))
    assert len(simulated) == len(replayed) > 2000 and simulated[500]["state"] == "DRIVING"
    for name in ("commanded_steering_rad", "reported_steering_rad", "sigma_w_v_lat_mps", "steering_lag_s_sigma"):
        assert float(simulated[500][name]) == pytest.approx(float(replayed[500][name]), rel=1e-4) != 0
    worst = max(simulated[1:], key=lambda row: abs(float(row["true_lateral_error_m"])))
    opening = (pages / "sim.html").read_text().split("<script")[0]
    assert f"{abs(float(worst['true_lateral_error_m'])):.2f} m" in opening
    assert f"farthest at {float(worst['time_s']):.1f} s" in opening


def logged(ticks, status):
    """A page of that many ticks, as `replay` would write it. The car speeds up by 0.01 m/s²."""
    random = np.random.default_rng(0)
    with Timeline(Path("drive.csv")) as timeline:
        log = Logbook(timeline, NodeController())
        for tick, (a, b, c) in enumerate(random.normal(0, 0.02, (ticks, 3)).tolist()):
            command, time_s = Command(a, b, c, a, b), tick / 50
            usual = Status(State.DRIVING, "", "", a, b, c, (a, b, c), 1 - a * a, b, step_time_s=c * c)
            measurement = Measurement(time_s, 1e6 + 20 * time_s, a, b, 0.01 * time_s, None, c, a)
            log.add(time_s, status(tick, usual), measurement, (command, command), command_columns("recorded", command))
        log.flush()
        return drive_report("Drive", log, []).save(Path("drive.html")), timeline


@pytest.mark.study
def test_the_page_of_an_hour_is_under_20_mb_and_keeps_a_peak_of_one_tick():
    page, timeline = logged(
        180_000, lambda tick, usual: usual._replace(lateral_error_m=-1.5) if tick == 7777 else usual
    )
    assert page.stat().st_size < 20e6 and "1.50 m off the path. It was farthest at 155.5 s" in page.read_text()
    time_s, errors_m = timeline.line("lateral_error_m")
    assert errors_m.min() == -1.5 and np.diff(time_s).max() < 2
    assert timeline.line("reported_acceleration_mps2")[1] == pytest.approx(0.01)
    assert [float(line.split(",")[0]) for line in Path("drive.csv").read_text().splitlines()[1:]] == [
        tick / 50 for tick in range(180_000)
    ]


def test_text_from_a_message_stays_text(opened):
    page = opened(logged(100, lambda _, usual: usual._replace(warning=f"its frame is {MARKUP}"))[0])
    page.evaluate("Plotly.Fx.hover('plots', {xval: 0.99}, 'xy')")
    page.wait_for_selector("#plots .hoverlayer .legendtext")
    assert MARKUP in page.locator("#plots .hoverlayer").text_content() and MARKUP in page.inner_text("p.bad")
    assert not page.locator("img, .hoverlayer a").count()


@given(seed=st.integers(0, 1000), most=st.integers(20, 400))
def test_thinning_keeps_both_extremes_and_the_order_and_may_be_done_in_stages(seed, most):
    random = np.random.default_rng(seed)
    line = np.cumsum(random.exponential(0.02, 3000)), random.standard_normal(3000)
    time_s, values = thinned(line, most)
    assert len(values) <= most and (np.diff(time_s) > 0).all() and np.ptp(values) == np.ptp(line[1])
    assert np.array_equal(thinned(thinned(line, 1000), most)[1], values)

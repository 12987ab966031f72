"""The explorer in a real JupyterLab, worked with the mouse. Its networks are small."""

import io
import re
from dataclasses import replace

import pytest
from PIL import Image
from playwright.sync_api import expect

import wsnplan
from benchmarks.lab import command, jupyterlab, node_at
from tests.kernel.test_explorer import diamond
from tests.tile_server import tile_server

MARKUP = "<img src=x onerror=alert(1)> $x$"
# The red of the canvas at a point of the page, or the channel that follows the point.
RED_AT = """(at) => {
  const canvas = document.querySelector('.wsn-map canvas'), box = canvas.getBoundingClientRect();
  const [x, y] = at ? [at[0] - box.left, at[1] - box.top] : [1, 1];
  return canvas.getContext('2d').getImageData(x, y, 1, 1).data[at?.[2] ?? 0];
}"""


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def red(image):
    """Of an image's background, as the screen shows it."""
    return Image.open(io.BytesIO(image.screenshot())).getpixel((12, 12))[0]


def test_fail_a_node_see_the_lifetime_change_and_save(browser, tmp_path):
    site = diamond()
    site = replace(site, nodes=replace(site.nodes, id=["sink", MARKUP, "b", "c"]))
    project = wsnplan.open()
    project.plan(site)
    faults, fetched = [], []
    with (
        jupyterlab(tmp_path) as lab,
        browser.new_page(viewport={"width": 1280, "height": 1100}) as page,
    ):
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: fetched.append(request.url))
        lab.run(page, "%load_ext wsnplan\n%wsnplan explore diamond")
        expect.set_options(timeout=60_000)
        explorer, tip = page.locator(".wsn-explorer"), page.locator(".wsn-tip")
        lifetime = page.locator(".wsn-lifetime")
        expect(lifetime).to_have_text("20.00 days")
        explorer.scroll_into_view_if_needed()

        page.mouse.move(*node_at(page, MARKUP))
        expect(tip).to_contain_text(f"{MARKUP} runs out first")
        expect(tip).to_contain_text("Sends1.5 b/s")
        (bx, by), (cx, cy) = node_at(page, "b"), node_at(page, "c")
        page.mouse.move((bx + cx) / 2, (by + cy) / 2)
        expect(tip).to_contain_text("c → b Carries0.5 b/s, 50%")
        expect(tip).to_contain_text("b → c not used")

        page.mouse.click(*node_at(page, MARKUP))
        explorer.get_by_role("button", name="Fail this node").click()
        expect(lifetime).to_have_text("15.00 days")
        expect(page.locator(".wsn-change")).to_have_text("−5.00 days (−25%)")
        explorer.get_by_role("button", name="Save").click()
        expect(explorer).to_contain_text("Saved diamond@2")
        assert project.load("diamond").nodes.id.tolist() == ["sink", "b", "c"]
        assert project.show("diamond").plan.lifetime_s == pytest.approx(15 * 86_400)

        sx, sy = node_at(page, "sink")
        drag(page, node_at(page, "c"), (sx + 60, sy - 60))  # now the sink hears it
        expect(lifetime).to_have_text("30.00 days")
        page.mouse.dblclick(*node_at(page, "sink"))
        expect(explorer.get_by_role("alert")).to_contain_text("No node is a sink")

        for live_nodes in (300, 0):  # redrawn, and then as a large network's snapshot
            page.locator(".wsn-map").evaluate(  # copying the returned model out would take seconds
                "(map, most) => void map.stage.model.set('live_nodes', most)", live_nodes
            )
            sx, sy = node_at(page, "sink")
            drag(page, (sx + 10, sy + 100), (sx + 50, sy + 70))
            page.wait_for_function(f"at => ({RED_AT})(at) < 50", arg=[sx + 40, sy - 30])
        across = node_at(page, "b")[0] - node_at(page, "sink")[0]
        page.mouse.wheel(0, 300)
        page.wait_for_function("!document.querySelector('.wsn-map').stage.waiting")
        assert node_at(page, "b")[0] - node_at(page, "sink")[0] < 0.8 * across

        page.locator(".wsn-point").first.click()
        expect(lifetime).to_have_text("20.00 days")
        expect(explorer).to_contain_text(MARKUP)
        assert explorer.locator("img, mjx-container").count() == 0

        assert page.evaluate(RED_AT) > 200
        command(page, "apputils:change-theme", theme="JupyterLab Dark")
        page.wait_for_function(f"({RED_AT})() < 50")
    assert faults == []
    assert [url for url in fetched if not url.removeprefix("blob:").startswith(lab.address)] == []


def test_a_schedule_in_service_lies_over_tiles_and_reopens_as_a_picture(
    browser, tmp_path, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    project = wsnplan.open()
    nodes = project.plan("olive-grove", planner="tsch").site.nodes
    project.observe("olive-grove", "olive-grove-nodes.csv")
    row, faults = nodes.row("W5"), []
    with (
        tile_server(nodes.lat[row], nodes.lon[row]) as (address, _),
        jupyterlab(tmp_path) as lab,
        browser.new_page(viewport={"width": 1280, "height": 1100}) as page,
    ):
        page.on("pageerror", lambda error: faults.append(error))
        lab.run(page, f"%load_ext wsnplan\n%wsnplan explore olive-grove --tiles {address}")
        expect.set_options(timeout=60_000)
        explorer, still = page.locator(".wsn-explorer"), page.locator(".wsn-still img")
        expect(still).to_be_hidden()
        page.locator(".wsn-map").scroll_into_view_if_needed()
        x, y = node_at(page, "W5")
        page.wait_for_function(f"at => ({RED_AT})(at) < 150", arg=[x - 11, y + 2, 1])  # magenta
        assert page.evaluate(RED_AT, [x - 25, y + 2, 1]) > 200

        expect(page.locator(".wsn-legend")).to_contain_text("silent")
        page.mouse.move(*node_at(page, "W8"))
        expect(page.locator(".wsn-tip")).to_contain_text("silent for 18 days")
        page.mouse.move(x, y)
        expect(page.locator(".wsn-tip")).to_contain_text(re.compile(r"about [\d.]+ years.* mAh"))
        drag(page, (x, y), (x + 40, y))
        expect(page.locator(".wsn-notice")).to_contain_text("listed one by one")

        slotframe = explorer.get_by_alt_text("The slotframe")
        assert red(slotframe) > 200
        command(page, "apputils:change-theme", theme="JupyterLab Dark")
        page.wait_for_function(f"({RED_AT})() < 120")
        page.wait_for_selector("#jupyterlab-splash", state="detached")
        assert red(slotframe) < 50

        page.evaluate("""async () => {
          const {context} = jupyterapp.shell.currentWidget;
          await context.save();
          await context.sessionContext.shutdown();
        }""")
        [saved] = tmp_path.glob("*.ipynb")
        lab.open(page, saved.name)
        page.wait_for_selector("text=model not found", state="attached")
        expect(still).to_be_visible()
        assert "model not found" not in page.inner_text(".jp-Notebook")
        page.wait_for_selector("#jupyterlab-splash", state="detached")
        assert red(still) < 120
    assert faults == []

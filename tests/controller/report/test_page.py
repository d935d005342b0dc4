import json
import shutil
from collections import Counter
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import slotmesh
from slotmesh.controller.report.page import rebuild
from support.browser import chromium, requests_made
from support.figures import texts as svg_texts
from support.networks import roofnet_text
from support.results import AWKWARD_NAMES, WALKER, awkward_ring, contents, csv_rows

pytestmark = pytest.mark.xdist_group("report")

QUICK = {"backend": "memory", "jobs": 1, "policy": ["exor", "backpressure"], "slots": 600}

COLLISIONS = """
const found = [];
for (const svg of document.querySelectorAll("figure > svg, svg.map")) {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent);
  const boxes = texts.map((text) => text.getBoundingClientRect());
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  boxes.forEach((a, i) => {
    if (shared(a, frame, "left", "right") < a.width - 2 ||
        shared(a, frame, "top", "bottom") < a.height - 2)
      found.push([texts[i].textContent, "the edge"]);
    boxes.slice(0, i).forEach((b, j) => {
      if (shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 2)
        found.push([texts[i].textContent, texts[j].textContent]);
    });
  });
}
return found;
"""

SHOWN = """
const map = document.querySelector("svg.map");
const place = (disc) => [disc.textContent, +disc.getAttribute("cx"), +disc.getAttribute("cy")];
const lines = map.querySelector(".strong").getAttribute("d");
return [[...map.querySelectorAll("circle")].map(place), lines];
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """At the higher load, both policies grow."""
    folder = tmp_path_factory.mktemp("report")
    (folder / "ring.toml").write_text(awkward_ring(), encoding="utf-8")
    out = folder / "out"
    comparison = slotmesh.compare(folder / "ring.toml", load=[0.4, 2], seeds=2, out=out, **QUICK)
    (folder / "ring.toml").unlink()
    return out, comparison


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text.strip().replace("\N{NO-BREAK SPACE}", " "))


def test_the_page_opens_with_the_finding_and_the_table_and_needs_no_other_file(stored):
    out, comparison = stored
    page = Page(out / "report.html")
    assert comparison.findings[0].text in page.texts
    assert f"{comparison.summary[0].mean_delay:.2f}" in page.texts
    tags = [tag for tag, _ in page.tags]
    assert tags.index("h1") < tags.index("table") < tags.index("figure")
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    links = {v for _, each in page.tags for k, v in each.items() if k.endswith(("href", "src"))}
    assert links <= {"data:,", *(f"#{name}" for name in ids)}


def test_every_figure_is_also_an_svg_and_a_pdf_one_column_wide(stored):
    out, _ = stored
    names = [each["id"] for tag, each in Page(out / "report.html").tags if tag == "figure"]
    assert names == [
        *("delay-vs-load", "delay-distribution", "backlog", "delay-per-flow", "gossip-cost"),
        *("differences", "map-1-exor", "map-2-backpressure"),
    ]
    for name in names:
        assert ElementTree.parse(out / "figures" / f"{name}.svg").getroot().get("width") == "252pt"
        pdf = (out / "figures" / f"{name}.pdf").read_bytes()
        assert b"/MediaBox [ 0 0 252 " in pdf
        assert b"/Type3" not in pdf
    assert {"capacity", "growing"} < set(svg_texts(out / "figures" / "delay-vs-load.svg"))


def test_names_stay_text_in_the_page_and_the_figures(stored):
    out, _ = stored
    page = Page(out / "report.html")
    tags = [tag for tag, _ in page.tags]
    assert (tags.count("script"), tags.count("img")) == (2, 0)
    assert set(AWKWARD_NAMES) < set(page.texts)
    assert set(AWKWARD_NAMES) < set(svg_texts(out / "figures" / "map-1-exor.svg"))
    assert "$x_1$ → Ω 1" in svg_texts(out / "figures" / "delay-per-flow.svg")
    assert any("(1) slot 200: $x_1$ down" in text for text in page.texts)


def test_a_report_is_made_again_from_the_runs_alone(stored, tmp_path):
    out, comparison = stored
    shutil.copytree(out / "runs", tmp_path / "runs")
    shutil.copy(out / "experiment.json", tmp_path)
    assert rebuild(tmp_path, None) == comparison
    assert contents(tmp_path) | contents(out, "scenario.toml") == contents(out)


def test_an_unfinished_folder_is_reported_as_such_at_the_load_asked_for(stored, tmp_path):
    out = shutil.copytree(stored[0], tmp_path / "out")
    next((out / "runs").glob("exor_load2_*seed1*")).unlink()
    with pytest.raises(slotmesh.InputError, match=r"Choose from 0\.4 2\."):
        rebuild(out, 0.5)
    comparison = rebuild(out, 2)
    assert comparison.warnings[0].startswith("Only 7 of 8 runs have finished")
    assert comparison.warnings[0] in Page(out / "report.html").texts
    assert not (out / "figures" / "delay-per-flow.pdf").exists()  # nothing is steady at load 2
    assert len(csv_rows(out / "runs.csv")) == 7


@pytest.mark.slow
def test_the_slider_replays_the_stored_queues_with_no_error_or_request(stored, browser):
    from selenium.webdriver import Keys
    from selenium.webdriver.support.select import Select

    out, comparison = stored
    address = (out / "report.html").as_uri()
    browser.get(address)

    def texts(selector):
        found = browser.find_elements("css selector", selector)
        return [element.get_attribute("textContent") for element in found]

    for choice, policy in zip(browser.find_elements("tag name", "select"), QUICK["policy"][::-1]):
        Select(choice).select_by_visible_text(policy)
    slider = browser.find_element("css selector", "input[type=range]")
    for keys, frame in [(Keys.HOME, 0), (Keys.RIGHT * 72, 72), (Keys.END, 199)]:
        slider.send_keys(keys)
        assert texts("output") == [f"slot {3 * frame}"]
        expected = [
            f"{name}: {sum(n for at, _, n in run.detail.snapshots[frame] if at == node)} queued"
            for run in (comparison.runs[2], comparison.runs[0])
            for node, name in enumerate(AWKWARD_NAMES)
        ]
        assert texts("circle title") == expected
    assert texts(".event") == ["Latest event, in slot 220: $x_1$ up"]
    browser.find_element("tag name", "button").click()
    assert texts("button") == ["Pause"]
    assert browser.get_log("browser") == []
    assert requests_made(browser, address) == [address]


@pytest.mark.slow
def test_the_replay_moves_the_nodes_with_their_links_and_queues(browser, scenario_file, tmp_path):
    from selenium.webdriver import Keys

    out = tmp_path / "out"
    design = QUICK | {"policy": "geographic", "slots": 200, "seeds": 1}
    (run,) = slotmesh.compare(scenario_file(WALKER), out=out, **design).runs
    browser.get(address := (out / "report.html").as_uri())
    slider = browser.find_element("css selector", "input[type=range]")
    for slot, links in (0, "aw"), (50, "aw bw"), (110, ""), (150, "bw"):
        slider.send_keys(Keys.HOME + Keys.RIGHT * slot)
        assert browser.find_element("tag name", "output").text == f"slot {slot} ({slot / 2:g} s)"
        discs, lines = browser.execute_script(SHOWN)
        at = {tip[0]: (x, y) for tip, x, y in discs}
        metres = 200 / (at["b"][0] - at["a"][0])
        east, south = (metres * (w - a) for w, a in zip(at["w"], at["a"]))
        assert (east, -south) == pytest.approx((2 * slot, 30), abs=0.5)
        names = {"{:g},{:g}".format(*point): name for name, point in at.items()}
        ends = [sorted(names[end] for end in line.split("L")) for line in lines.split("M")[1:]]
        assert sorted(map("".join, ends)) == links.split()
        held = Counter()
        for node, _, backlog in run.detail.snapshots[slot]:
            held[run.detail.nodes[node]] += backlog
        assert {tip for tip, _, _ in discs} == {f"{n}: {held[n]} queued" for n in "abw"}
    assert held["a"] > 0
    assert browser.execute_script(COLLISIONS) == []
    assert browser.get_log("browser") == []
    assert requests_made(browser, address) == [address]


def grid_text(rows, columns):
    return f"""
        network.grid = {{ rows = {rows}, columns = {columns}, straight = 0.8, diagonal = 0.3 }}
        flows = [{{ from = "*", to = "0", rate = 0.01 }}]
    """


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [lambda: grid_text(2, 2), awkward_ring, roofnet_text, lambda: grid_text(10, 15)],
    ids=["4 nodes", "awkward names", "38 nodes", "150 nodes"],
)
def test_no_two_labels_collide(browser, scenario_file, tmp_path, text):
    out = tmp_path / "out"
    slotmesh.compare(scenario_file(text()), load=[0.3, 0.7], seeds=2, out=out, **QUICK)
    browser.get((out / "report.html").as_uri())
    nodes = json.loads((out / "experiment.json").read_text())["network"]["nodes"]
    named = set(svg_texts(out / "figures" / "map-1-exor.svg")) & set(nodes)
    assert len(named) >= min(len(nodes), 30)
    assert browser.execute_script(COLLISIONS) == []

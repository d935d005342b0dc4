"""What each format means, on files small enough to work out by eye."""

import json

import networkx
import pytest

from slotmesh import InputError
from support.networks import SAMPLES, imported


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def test_k7_counts_a_burst_with_no_row_as_zero():
    links, topology = imported(SAMPLES / "bursts.k7")
    assert links == {("0", "1"): 2.5 / 4, ("0", "2"): 0.75 / 4, ("1", "0"): 0.75}
    assert "'1', with 1 bursts where others have 4" in topology.notes[-1]


def test_meshviewer_keeps_the_best_wifi_value_of_each_direction_and_says_what_it_left():
    links, topology = imported(SAMPLES / "meshviewer.json")
    assert links == {
        ("a1", "b2"): 0.85,
        ("b2", "a1"): 0.5,
        ("b2", "c3"): 1,
        ("c3", "b2"): 0.9,
        ("e5", "f6"): 0.6,
    }
    notes = " ".join(topology.notes)
    for said in ("tunnels", "to itself", "unlisted", "dead or unknown", "best value", "no wifi"):
        assert said in notes


def test_degrees_become_metres_on_one_scale():
    positions = imported(SAMPLES / "meshviewer.json")[1].positions
    # At 60 degrees north, a degree east is half as long as a degree north.
    assert positions == {"a1": (0, 0), "b2": (111.2, 111.2)}


def test_labels_replace_ids_where_they_are_unique():
    links, topology = imported(SAMPLES / "meshviewer.json", labels=True)
    assert list(topology.nodes) == ["Bäckerei", "church", "school", "e5", "f6"]
    assert links["Bäckerei", "church"] == 0.85
    assert set(topology.positions) == {"Bäckerei", "church"}


def test_netjson_takes_the_root_of_etx_each_way_unless_the_other_way_is_listed():
    links, topology = imported(SAMPLES / "netjson.json")
    assert links == {("a", "b"): 0.5, ("b", "a"): 0.5, ("b", "c"): 0.8, ("c", "b"): 1}
    for said in ("symmetric", "dead", "Left out tunnels"):
        assert said in " ".join(topology.notes)


def test_a_collection_of_one_graph_is_that_graph(scenario_file):
    graph = json.loads(sample("netjson.json"))
    path = scenario_file(json.dumps({"type": "NetworkCollection", "collection": [graph]}), "c")
    assert imported(path)[0] == imported(SAMPLES / "netjson.json")[0]


def test_olsr_prefers_the_receivers_own_measurement():
    links = {(a[-1], b[-1]): p for (a, b), p in imported(SAMPLES / "olsr.json")[0].items()}
    assert links == {("2", "1"): 0.8, ("1", "2"): 0.6, ("3", "2"): 1, ("2", "3"): 0.3}


def test_graphml_follows_defaults_and_each_edges_direction():
    links, topology = imported(SAMPLES / "graph.graphml")
    assert links == {("007", "NA"): 0.85, ("NA", "007"): 0.85, ("NA", "Zürich"): 0.5}
    assert topology.positions == {"007": (1.5, -2)}


@pytest.mark.parametrize("directed", [False, True])
def test_graphml_reads_what_networkx_writes(tmp_path, directed):
    graph = networkx.gnm_random_graph(9, 20, seed=1, directed=directed)
    for number, edge in enumerate(graph.edges, 1):
        graph.edges[edge]["weight"] = number / 20
    networkx.write_graphml(graph, tmp_path / "graph")
    expected = {(str(a), str(b)): p for a, b, p in graph.to_directed().edges(data="weight")}
    assert imported(tmp_path / "graph")[0] == expected


def test_a_reception_log_keeps_who_heard_together_in_order_of_sequence(scenario_file):
    header, *rows = sample("receptions.csv").splitlines()
    links, topology = imported(scenario_file("\n".join([header, *rows[::-1]]), "log"))
    assert links == {("007", "NA"): 0.75, ("007", "Zürich"): 0.5, ("NA", "Zürich"): 0.5}
    both = {"NA", "Zürich"}
    assert list(map(set, topology.logs["007"])) == [both, set(), both, {"NA"}]


def test_gaps_in_a_log_are_refused_until_the_option_says_what_they_are(scenario_file):
    path = scenario_file("sender,seq,receiver\na,1,b\na,4,b\n", "log")
    with pytest.raises(InputError, match="--gaps lost"):
        imported(path)
    assert imported(path, gaps="lost")[0] == {("a", "b"): 0.5}
    assert imported(path, gaps="skip")[0] == {("a", "b"): 1}


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("netjson.json", '"ETX"', '"ff_dat_metric"', "only ETX can"),
        ("netjson.json", '"ETX"', "null", "names no metric"),
        ("netjson.json", "4.0", "0.5", r"links\[1\].cost: an ETX is from 1"),
        ("netjson.json", '"cost": 4.0', '"weight": 4.0', "'cost' must be a finite number"),
        ("meshviewer.json", '"wifi"', '"vpn"', "no radio link.*tunnels and cables: 7"),
        ("meshviewer.json", "0.85", "217", "from 0 to 1, not 217"),
        ("olsr.json", "topology", "links", "OLSR jsoninfo with a topology"),
        ("olsr.json", "}]}", "}]", "line 5: not valid JSON"),
        ("graph.graphml", '"pdr"', '"latency"', "which of 'latency', 'rssi'"),
        ("graph.graphml", "</graph>", "", "line 14: not valid XML"),
        ("graph.graphml", "<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "DOCTYPE"),
        ("receptions.csv", "007,4,NA", "007,1,NA", "line 7.*counter started again"),
        ("bursts.k7", "2024-03-01 10:05:00", "01/03/2024 10:05", "line 5: expected a time"),
        ("matrix.csv", "roof 4,0.995,0,0,0\n", "", "no row for 'roof 4'"),
        ("links.csv", "delivery", "RSSI (dBm)", "is no probability"),
    ],
)
def test_what_cannot_be_a_radio_network_is_refused_with_the_cause(
    scenario_file, name, old, new, cause
):
    with pytest.raises(InputError, match=cause):
        imported(scenario_file(sample(name).replace(old, new), "network"))


def test_netjson_leaves_out_links_that_are_down_and_the_cables_of_ffeth(scenario_file):
    graph = json.loads(sample("netjson.json")) | {"metric": "etx_ffeth"}
    graph["links"] += [
        {"source": "a", "target": "b", "cost": 1, "properties": {"status": "down"}},
        {"source": "a", "target": "c", "cost": 0.1},
    ]
    links, topology = imported(scenario_file(json.dumps(graph), "graph"))
    assert links == imported(SAMPLES / "netjson.json")[0]
    assert "status is down: 1" in " ".join(topology.notes)


def test_k7_may_head_its_channel_in_the_plural(scenario_file):
    text = sample("bursts.k7").replace(",channel,", ",channels,").replace(",11,-", ",[11],-")
    assert imported(scenario_file(text, "k7"))[0] == imported(SAMPLES / "bursts.k7")[0]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("from,to,loss\na,b,15", {"values": "percent"}, "--values loss-percent"),
        ("from,to,weight,loss\na,b,0.9,0.1", {"values": "delivery"}, "which of 'weight', 'loss'"),
        ("  a b c\na 0 0.9 0.5\nb 0.8 0 0.7\nc   0.6 0", {}, "line 4: a cell is blank"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(scenario_file, text, options, cause):
    with pytest.raises(InputError, match=cause):
        imported(scenario_file(text, "table"), **options)


@pytest.mark.parametrize(
    ("text", "ends", "said"),
    [
        ("node1,node2,tx,rx,pdr\na,b,100,90,0.9", {("a", "b")}, "Senders are taken from 'node1'"),
        ("from,to,p\ng,1,0.9\n1,g,0.8\ng,2,0.7", {("g", "1"), ("1", "g"), ("g", "2")}, ""),
        ("from,to,p\na,b,0.9\n#a,b,0.5", {("a", "b"), ("#a", "b")}, "a comment needs a space"),
    ],
)
def test_a_link_table_that_looks_like_something_else(scenario_file, text, ends, said):
    links, topology = imported(scenario_file(text, "table"))
    assert set(links) == ends
    assert said in " ".join(topology.notes)

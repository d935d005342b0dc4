"""A file reads like the clean one, however it was saved. Where it is unclear, it is refused."""

import gzip
import re

import pytest

from slotmesh import InputError
from slotmesh.controller.importers.traffic_trace import read_traffic_trace
from slotmesh.controller.scenario.loading import load_scenario
from support.networks import SAMPLES, imported

CLEAN = {
    ("007", "NA"): 0.85,
    ("NA", "007"): 0.5,
    ("NA", "Zürich"): 0.082,
    ("Zürich", "NA"): 1,
    ("Zürich", "roof 4"): 0.25,
    ("roof 4", "007"): 0.995,
}
PERCENTS = ["85", "50", "8.2", "100", "25", "99.5"]
LOSSES = ["0.15", "0.5", "0.918", "0", "0.75", "0.005"]
TABLES = ["links.csv", "matrix.csv", "receptions.csv", "trace.csv"]
OTHERS = ["bursts.k7", "meshviewer.json", "netjson.json", "olsr.json", "graph.graphml"]

BYTES = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "utf-16 little-endian, no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
LAYOUTS = {
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d)\.(\d+)", r'"\1,\2"', text),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "stray spaces": lambda text: text.replace(",", " ,  ").replace("\n", "\xa0 \n "),
    "tabs after commas": lambda text: text.replace(",", ",\t"),
    "title": lambda text: "Our mesh, as measured; spring\nby the radio club\n\n" + text,
    "comments": lambda text: "# one, two, three\n" + text + "# the end\n",
    "empty rows and columns": lambda text: text.replace("\n", ",,\n,,,,\n"),
}


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def read(path, like):
    if like == "trace.csv":
        return [packet[1:] for packet in read_traffic_trace(path)]
    if like == "scenario.toml":
        return load_scenario(path).document
    links, topology = imported(path)
    return list(topology.nodes), links, topology.logs, topology.positions


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "saved").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "saved"

    return save


def link_table(header, values, row="{0},{1},{2}"):
    return "\n".join([header, *(row.format(*ends, value) for ends, value in zip(CLEAN, values))])


@pytest.mark.parametrize("name", ["links.csv", "matrix.csv"])
def test_the_clean_tables_keep_names_as_typed(name):
    assert imported(SAMPLES / name)[0] == CLEAN


@pytest.mark.parametrize("form", BYTES)
@pytest.mark.parametrize("name", [*TABLES, *OTHERS, "scenario.toml"])
def test_encodings_and_line_ends(saved, name, form):
    assert read(saved(BYTES[form](sample(name))), name) == read(SAMPLES / name, name)


@pytest.mark.parametrize("form", LAYOUTS)
@pytest.mark.parametrize("name", TABLES)
def test_layouts_of_tables(saved, name, form):
    assert read(saved(LAYOUTS[form](sample(name))), name) == read(SAMPLES / name, name)


@pytest.mark.parametrize("name", ["links.csv", "receptions.csv", "trace.csv"])
def test_no_header(saved, name):
    text = sample(name).split("\n", 1)[1]
    assert read(saved(text), name) == read(SAMPLES / name, name)


@pytest.mark.parametrize("name", ["links.csv", "receptions.csv", "trace.csv"])
def test_columns_in_any_order_and_case(saved, name):
    header, *rows = (",".join(line.split(",")[::-1]) for line in sample(name).splitlines())
    assert read(saved("\n".join([header.upper(), *rows])), name) == read(SAMPLES / name, name)


def test_a_legacy_code_page_is_read_and_said(saved):
    links, topology = imported(saved(sample("links.csv").encode("cp1252")))
    assert links == CLEAN
    assert "--encoding" in topology.notes[0]
    assert imported(saved(sample("links.csv").encode("cp850")), encoding="cp850")[0] == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        link_table("Source ID,Target ID,PDR", [f"{p}%" for p in PERCENTS]),
        link_table("tx_node,rx_node,Link Quality (%)", PERCENTS),
        link_table("# src,dst,prr", CLEAN.values()),
        link_table("u,v,weight", CLEAN.values()),
        link_table("when,receiver,sender,rssi,p", CLEAN.values(), "noon,{1},{0},-70,{2}"),
        link_table("src   dst   p", CLEAN.values(), '"{0}"   "{1}"   {2}'),
        link_table("from,to,p", [f"{p:e}" for p in CLEAN.values()]),
        sample("links.csv") * 2,
    ],
)
def test_usual_headers_and_numbers(saved, text):
    assert imported(saved(text))[0] == CLEAN


@pytest.mark.parametrize(
    ("text", "named", "option"),
    [
        (link_table("from,to,p", PERCENTS), "--values percent", {"values": "percent"}),
        (link_table("from,to,Packet Loss", LOSSES), "--values loss", {"values": "loss"}),
        (link_table("# u,v,PER", LOSSES), "--values loss", {"values": "loss"}),
        (link_table("from,to,p (%)", CLEAN.values()), "--values delivery", {"values": "delivery"}),
        (sample("links.csv") + "007,NA,0.2", "--repeats", {"repeats": "best"}),
        (
            link_table("from,to,lq,nlq", CLEAN.values(), "{0},{1},{2},1"),
            "--columns",
            {"columns": "lq"},
        ),
        (link_table("", CLEAN.values(), "{0},{1},1,{2}"), "--columns", {"columns": "1,2,4"}),
        (link_table("to,x,p", CLEAN.values(), "{1},{0},{2}"), "--columns", {"columns": "x,to,p"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(saved, text, named, option):
    with pytest.raises(InputError, match=named):
        imported(saved(text))
    assert imported(saved(text), **option)[0] == CLEAN


@pytest.mark.parametrize(("rule", "p"), [("best", 1), ("worst", 0), ("mean", 0.5), ("last", 0.5)])
def test_repeats(saved, rule, p):
    links, _ = imported(saved("a,b,1\na,b,0\na,b,0.5\nb,a,1"), repeats=rule)
    assert links.get(("a", "b"), 0) == p


@pytest.mark.parametrize(
    "text", ["a,b,NaN\nb,a,0.5", "x,y,oops\ny,a,0.5", "a,b,\nb,a,0.5", "a,b,0,85\nb,a,0,5"]
)
def test_a_faulty_first_row_does_not_pass_for_a_header(saved, text):
    with pytest.raises(InputError, match="line 1"):
        imported(saved(text))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,0.5,0\n0.25,0,1\n0,0.75,0", "012"),
        ("0.0 0.5 0.0\n0.25 0.0 1.0\n0.0 0.75 0.0", "012"),
        ("0,1,2\n0,0.5,0\n0.25,0,1\n0,0.75,0", "012"),
        (",1,2,3\n1,0,0.5,0\n2,0.25,0,1\n3,0,0.75,0", "123"),
        ("a,b,c\n0,0.5,0\n0.25,0,1\n0,0.75,0", "abc"),
        ("a,0,0.5,0\nb,0.25,0,1\nc,0,0.75,0", "abc"),
        ("a b c\na 0 0.5 0\nb 0.25 0 1\nc 0 0.75 0", "abc"),
        ("from\\to;a;b;c\nc;;75%;-\nb;25%;-;100%\na;-;50%;", "abc"),
        ("to/from,a,b,c\na,1,0.25,0\nb,0.5,1,0.75\nc,0,1,1", "abc"),
        ("0,1,0.5\n1,0,0.25\n1,2,1\n2,1,0.75", "012"),
    ],
)
def test_matrices_with_and_without_names(saved, text, names):
    a, b, c = names
    assert imported(saved(text))[0] == {(a, b): 0.5, (b, a): 0.25, (b, c): 1, (c, b): 0.75}


def test_three_links_between_numbered_nodes_are_no_matrix(saved):
    links, _ = imported(saved("0,1,0.5\n1,2,0.5\n2,0,1"))
    assert links == {("0", "1"): 0.5, ("1", "2"): 0.5, ("2", "0"): 1}


def test_pairs_can_stand_for_both_directions(saved):
    assert "--both-ways" in imported(saved("a,b,0.5"))[1].notes[-1]
    both = {("a", "b"): 0.5, ("b", "a"): 0.5}
    assert imported(saved("a,b,0.5"), both_ways=True)[0] == both
    assert imported(saved("from,to,etx\na,b,4"), values="etx")[0] == both

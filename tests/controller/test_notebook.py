"""Scenarios from Python's own values, results as frames and figures, and classes with no file."""

import io
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas
import pytest
from scipy import sparse

import slotmesh
from support.namespaces import CHECKOUT
from support.prerequisites import require

QUICK = {"backend": "memory", "slots": 100}
CHANCES = [[0, 0.9, 0.2], [0.5, 0, 0.8], [0, 0, 0]]
FLOWS = [{"from": "a", "to": "c", "rate": 0.3}]
WRITTEN = """
network.nodes = ["a", "b", "c"]
network.one_way = [["a", "b", 0.9], ["a", "c", 0.2], ["b", "a", 0.5], ["b", "c", 0.8]]
flows = [{ from = "a", to = "c", rate = 0.3 }]
"""
CELL = """
class Mine(slotmesh.Policy):
    beacon = "backlog"

    def __init__(self, weight=1):
        super().__init__()
        self.weight = weight

    def keys(self, view, nodes):
        return [SCALE * self.weight * view.backlog[node] for node in nodes]
"""


def in_a_cell(code=CELL):
    """As a notebook runs it: in a module that has no file."""
    names = {"__name__": "a notebook", "slotmesh": slotmesh, "SCALE": 1, "SEEN": []}
    exec(code, names)
    return names


def directed():
    graph = nx.from_numpy_array(np.array(CHANCES), create_using=nx.DiGraph, edge_attr="p")
    return nx.relabel_nodes(graph, dict(enumerate("abc")))


@pytest.mark.parametrize(
    "network",
    [
        lambda: {"graph": directed()},
        lambda: {"matrix": np.array(CHANCES) + np.eye(3), "nodes": ("a", "b", "c")},
        lambda: {"matrix": pandas.DataFrame(CHANCES, [*"abc"], [*"abc"])[[*"cab"]]},
        lambda: {"matrix": np.ma.masked_equal(np.where(CHANCES, CHANCES, 1), 1), "nodes": [*"abc"]},
    ],
    ids=["graph", "array", "frame", "masked"],
)
def test_a_dict_is_the_scenario_of_its_file(network, scenario_file):
    given = slotmesh.run({"network": network(), "flows": FLOWS, "buffer": np.int64(50)}, **QUICK)
    assert given.digest == slotmesh.run(scenario_file(WRITTEN), **QUICK).digest


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        ({"graph": nx.path_graph("ac")}, "from 'a' to 'c' has no attribute p"),
        ({"graph": nx.Graph([("a", "c", {"p": 80})])}, "has p = 80"),
        ({"graph": nx.Graph([(1, "1", {"p": 1})])}, "would have one name"),
        ({"graph": nx.MultiGraph()}, "give a Graph or a DiGraph"),
        ({"graph": CHANCES}, "must be a networkx graph"),
        ({"matrix": [[0, 1]]}, "must be square"),
        ({"matrix": [[0, np.nan], [1, 0]]}, r"the entry \[0, 1\] is nan"),
        ({"matrix": CHANCES, "nodes": ["a", "c"]}, "each of the matrix's 3 rows"),
        ({"lnks": []}, "Did you mean 'links'"),
    ],
)
def test_a_network_that_cannot_be_meant_is_refused(network, cause):
    with pytest.raises(slotmesh.InputError, match=f"^scenario: network.*{cause}"):
        slotmesh.capacity({"network": network, "flows": FLOWS})


def test_a_frame_may_name_the_nodes_of_a_graph():
    graph = nx.grid_2d_graph(1, 3)
    nx.set_edge_attributes(graph, 1, "p")
    scenario = {"network": {"graph": graph}, "flows": [{"from": (0, 0), "to": (0, 2), "rate": 1}]}
    scenario["medium"] = {"access": "tdma", "frame": [[node] for node in graph]}
    assert slotmesh.capacity(scenario).scale == pytest.approx(1 / 3)


@pytest.mark.slow
def test_a_graph_goes_to_disk_and_back_into_a_frame_and_a_figure(tmp_path):
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, 0.6, "p")
    scenario = {"network": {"graph": graph}, "flows": [{"from": (0, 0), "to": (1, 1), "rate": 0.1}]}
    played = slotmesh.compare(
        scenario,
        policy=["exor", "backpressure"],
        vary={"flows.rate": [0.3, 0.1]},
        **QUICK | {"slots": 600, "jobs": 1, "out": tmp_path},
    )
    loaded = slotmesh.load(tmp_path)
    assert isinstance(loaded, slotmesh.Comparison)
    assert loaded.to_json() == played.to_json()
    frame, stored = loaded.to_frame(), pandas.read_csv(tmp_path / "summary.csv")
    pandas.testing.assert_frame_equal(frame, stored)

    (axes,) = loaded.plot().axes
    assert axes.get_xlabel() == "flows.rate"
    curves = [line.get_xydata().tolist() for line in axes.lines if len(line.get_xdata()) == 2]
    assert curves == [
        own.sort_values("flows.rate")[["flows.rate", "mean_delay"]].to_numpy().tolist()
        for _, own in frame.groupby("policy", sort=False)
    ]


def test_a_comparison_with_no_varied_key_is_plotted_against_load():
    comparison = slotmesh.compare("line", policy="exor", load=[0.2, 0.5], jobs=1, **QUICK)
    (figure := comparison.plot()).savefig(io.BytesIO(), format="svg")
    assert figure.axes[0].lines[0].get_xdata().tolist() == [0.2, 0.5]
    with pytest.raises(slotmesh.InputError, match="unknown key 'buffer'"):
        comparison.plot("buffer")


def test_only_the_frame_needs_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    scenario = {"network": {"links": [["<b>", "c", 1]]}, "flows": [FLOWS[0] | {"from": "<b>"}]}
    comparison = slotmesh.compare(scenario, vary={"flows.from": ["<b>"]}, jobs=1, **QUICK)
    assert "&lt;b&gt;</td>" in comparison._repr_html_()
    with pytest.raises(ImportError, match="pip install pandas"):
        comparison.to_frame()


def test_a_class_from_a_cell_plays_on_memory_and_its_option_can_be_varied():
    mine, options = in_a_cell()["Mine"], QUICK | {"load": 0.8}
    runs = slotmesh.compare("diamond", policy=mine, vary="Mine.weight=0,1", seeds=1, **options).runs
    assert [run.policy for run in runs] == ["Mine", "Mine"]
    backpressure = slotmesh.run("diamond", policy="backpressure", **options).digest
    assert runs[0].digest != runs[1].digest == backpressure
    with pytest.raises(slotmesh.InputError, match=r'Mine exists only in this .* backend="memory"'):
        slotmesh.run("diamond", policy=mine)


def test_a_folder_knows_a_class_by_its_code_and_its_globals(tmp_path):
    def store(names):
        slotmesh.run("line", policy=names["Mine"], out=tmp_path, **QUICK)

    store(in_a_cell())
    store(in_a_cell())
    for other in CELL.replace("SCALE *", "SCALE +"), CELL + "SCALE = 2":
        with pytest.raises(slotmesh.InputError, match="a policy's code is not the same"):
            store(in_a_cell(other))


@pytest.mark.parametrize(
    "holding",
    [
        lambda numbers: pandas.DataFrame({"weight": numbers}),
        lambda numbers: np.array(numbers, dtype=object),
        lambda numbers: sparse.csr_array([numbers]),
        lambda numbers: nx.Graph([(0, at, {"p": p}) for at, p in enumerate(numbers)]),
        lambda numbers: SimpleNamespace(weights=np.array(numbers)),
    ],
    ids=["frame", "objects", "sparse", "graph", "namespace"],
)
def test_a_folder_sees_one_changed_entry_of_a_large_global(holding, tmp_path):
    def store(middle):
        names = in_a_cell(CELL.replace("return", "assert DATA is not None; return"))
        names["DATA"] = holding([1.0] * 1000 + [middle] + [1.0] * 1000)
        slotmesh.run("line", policy=names["Mine"], out=tmp_path, **QUICK)

    store(1.0)
    store(1.0)
    with pytest.raises(slotmesh.InputError, match="a policy's code is not the same"):
        store(2.0)


def test_a_class_that_shares_state_between_nodes_is_warned_of():
    mine = in_a_cell(CELL.replace("return", "SEEN.append(view.node); return"))["Mine"]
    with pytest.warns(UserWarning, match="Mine changed a global"):
        slotmesh.run("line", policy=mine, **QUICK)


def test_an_error_in_a_cells_class_names_its_line():
    mine = in_a_cell(CELL + "SCALE = None")["Mine"]
    with pytest.raises(slotmesh.RunError, match="Mine, line 10: TypeError"):
        slotmesh.run("line", policy=mine, **QUICK)


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_its_tables_and_figures(tmp_path, monkeypatch):
    require(find_spec("nbclient") and find_spec("ipykernel"), "nbclient and ipykernel")
    import nbclient
    import nbformat

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    notebook = nbformat.read(CHECKOUT / "examples/study.ipynb", as_version=4)
    nbformat.validate(notebook)
    nbclient.execute(notebook, cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [kind for output in outputs for kind in output.get("data", ())]
    assert (shown.count("text/html"), shown.count("image/png")) == (2, 2)
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []

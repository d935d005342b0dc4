import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from textwrap import dedent, indent

import pytest

import slotmesh
from slotmesh import InputError, RunError
from slotmesh.controller.backends.memory import play
from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.scenario.written import always
from slotmesh.nodes.policies.catalog import PolicySpec, build_policy
from slotmesh.nodes.policies.plugins.loading import MAX_BYTES, plugin_paths
from support import command

DOCS = Path(__file__).parents[3] / "docs" / "plugins.md"
BACKPRESSURE = "return [view.backlog[node] for node in nodes]"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plugin(keys=BACKPRESSURE, top="", members=""):
    """Writes mine.py, in which the body of `keys` begins on line 4 unless there is more above."""
    Path("mine.py").write_text(
        f"from slotmesh import Policy{top and chr(10) + dedent(top)}\n"
        "class Mine(Policy):\n"
        "    def keys(self, view, nodes):\n"
        f"{indent(dedent(keys), 8 * ' ')}\n{indent(dedent(members), 4 * ' ')}\n"
    )
    return "mine.py:Mine"


def plan(policy, scenario="detour"):
    return load_scenario(scenario).plan(policy=policy, slots=150, load=0.9)


def digest(policy, scenario="detour"):
    return play(plan(policy, scenario)).digest


def on_udp(policy):
    return slotmesh.run("detour", policy=policy, slots=150, load=0.9, backend="udp")


def test_the_plugin_in_the_docs_gives_one_digest_on_memory_and_udp():
    source = re.search(r"```python\n(# my_policy.py\n.*?)```", DOCS.read_text("utf-8"), re.S)[1]
    assert len(source.splitlines()) <= 15
    Path("my_policy.py").write_text(source)
    policies = ["my_policy.py:Cautious", "guard:inner=my_policy.py:Cautious,slack=2"]
    in_memory = [digest(policy) for policy in policies]
    assert [on_udp(policy).digest for policy in policies] == in_memory
    assert in_memory[0] != in_memory[1]
    assert digest("my_policy.py:Cautious:caution=0") == digest("exor")


@pytest.mark.parametrize(
    "keys",
    [
        BACKPRESSURE,
        "return ((view.backlog[node],) for node in nodes)",
        "return np.array(view.backlog, dtype=np.uint8)[list(nodes)]",
        "return [np.float32(view.backlog[node]) for node in nodes]",
        "return np.array([[view.backlog[node], 0] for node in nodes])",
        "return [[Fraction(view.backlog[node], 4)] for node in nodes]",
    ],
)
def test_any_kind_of_number_in_any_kind_of_sequence_is_a_key(keys):
    mine = plugin(keys, top="import numpy as np; from fractions import Fraction")
    assert digest(mine) == digest("backpressure")


def test_a_plugin_can_do_all_that_shortest_path_does():
    members = """
        beacon, oldest_first = "none", True
        def receivers(self, view):
            return [min(view.links(view.node), key=lambda l: view.etx[l[0]] + 1 / l[1])[0]]
    """
    mine = plugin("return [view.etx[node] for node in nodes]", members=members)
    assert digest(mine) == digest("shortest-path")
    assert digest(f"guard:inner={mine},slack=2") == digest("guard:inner=shortest-path,slack=2")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("pass", "must return a list with a key for each node, not None"),
        ("return {node: 0 for node in nodes}", "must return a list"),
        ("return view.backlog", "returned 9 keys for"),
        ("return [float('nan') for node in nodes]", "must be finite"),
        ("return [(0, float('inf')) for node in nodes]", "must be finite"),
        ("return [(0, 10**5000) for node in nodes]", "must be finite"),
        ("return ['1' for node in nodes]", "A key is a number"),
        ("return [() for node in nodes]", "A key is a number"),
        ("return [(0, None) for node in nodes]", "must be a number"),
        ("return [(0, 1j) for node in nodes]", "must be a number"),
        ("return [(0,) * (1 + node % 2) for node in nodes]", "as many parts as the first"),
    ],
)
def test_a_bad_key_ends_the_run_with_its_cause(keys, cause):
    with pytest.raises(RunError, match=f"mine.py:Mine.keys .*{cause}"):
        digest(plugin(keys))


@pytest.mark.parametrize("answer", ["1", "['sink']", "[99]", "[-1]", "[True]"])
def test_receivers_must_be_node_numbers(answer):
    with pytest.raises(RunError, match=r"Mine\.receivers"):
        digest(plugin(members=f"def receivers(self, view): return {answer}"))


@pytest.mark.parametrize("backend", ["memory", "udp"])
def test_an_exception_shows_the_users_line_the_node_and_the_slot(backend):
    mine = plugin("return [statistics.mean([]) for node in nodes]", top="import statistics")
    done = command.slotmesh("run", "line", "--policy", mine, "--backend", backend)
    assert done.returncode == 1
    assert "mine.py, line 5: StatisticsError" in done.stderr
    assert "return [statistics.mean([]) for node in nodes]" in done.stderr
    assert re.search(r"slot \d+", done.stderr)
    assert "node 'a'" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("keys", ["raise SystemExit(0)", "view.backlog[0] = 7"])
def test_a_plugin_can_neither_exit_nor_change_the_nodes_tables(keys):
    with pytest.raises(RunError, match=r"mine\.py, line 4"):
        digest(plugin(keys, members="beacon = 'backlog'"))


def test_globals_and_seeded_generators_are_private_to_a_node_on_every_backend():
    keys = """
        calls.append(generator.random())
        print("thinking")
        return [view.etx[n] * calls[-1] + view.backlog[n] * (len(calls) % 3) for n in nodes]
    """
    mine = plugin(keys, top="import random; calls = []; generator = random.Random(1)")
    result = command.slotmesh_json("run", "detour", "--policy", mine, "--slots=150", "--load=0.9")
    assert digest(mine) == digest(mine) == result["digest"]


@pytest.mark.parametrize(
    "source", ["random.random()", "numpy.random.rand()", "time.perf_counter_ns() % 10**6"]
)
def test_what_no_seed_fixes_is_noticed(source):
    top = "import random, time, numpy"
    with pytest.raises(RunError, match="two answers to one question"):
        digest(plugin(f"return [(0, {source}) for node in nodes]", top))


@pytest.mark.parametrize(
    ("name", "parts", "cause"),
    [
        ("absent.py:Mine", {}, "absent.py: cannot be read"),
        ("mine.py", {}, "name the class too"),
        ("mine.py:Mime", {}, "Did you mean 'Mine'"),
        ("mine.py:Other", {"top": "class Other: pass"}, "subclass of slotmesh.Policy"),
        ("mine.py:Other", {"top": "class Other(Policy): pass"}, "must define the method keys"),
        ("mine.py:Mine:x=1", {}, "unknown option 'x'"),
        ("mine.py:Mine", {"members": "def __init__(self, x): pass"}, "missing 1 required"),
        ("mine.py:Mine", {"members": "beacon = 'cost'"}, "unknown beacon 'cost'"),
        ("mine.py:Mine", {"members": "oldest_first = 'no'"}, "True or False"),
        ("mine.py:Mine", {"keys": "return ["}, "line 4: not valid Python"),
        ("mine.py:Mine", {"top": "import absent"}, "line 2: ModuleNotFoundError"),
        ("mine.py:Mine", {"top": "#" * MAX_BYTES}, "at most 1,048,576 bytes"),
        (
            "mine.py:Mine",
            {"top": "import slotmesh; slotmesh.run('line', policy='mine.py:Mine')"},
            "line 2: .*__main__",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_plugin_that_cannot_load_is_refused_before_the_run(name, parts, cause):
    plugin(**parts)
    with pytest.raises(InputError, match=cause):
        plan(name)


def test_a_dataclass_in_a_file_saved_on_windows_loads():
    Path("my, own.py").write_bytes(
        "\ufefffrom __future__ import annotations\r\nimport dataclasses, slotmesh\r\n"
        "@dataclasses.dataclass\r\nclass Mine(slotmesh.Policy):\r\n    scale: int = 1\r\n"
        f"    def keys(self, view, nodes): {BACKPRESSURE}\r\n".encode()
    )
    assert digest("my, own.py:Mine:scale=2") == digest("backpressure")


def test_a_scenario_finds_its_plugin_beside_itself(tmp_path):
    plugin()
    Path("study").mkdir()
    shutil.move("mine.py", "study")
    Path("study/mesh.toml").write_text("""
        policy = "guard:inner=mine.py:Mine"
        network.links = [["a", "b", 0.5]]
        flows = [{ from = "a", to = "b", rate = 0.1 }]
    """)
    attachments = load_scenario("study/mesh.toml", always).policy.attachments
    assert plugin_paths(attachments) == [Path.cwd() / "study" / "mine.py"]


def test_another_machine_needs_an_identical_copy(tmp_path):
    here = plan(plugin())
    source = Path("mine.py").read_text()
    attached = {**here.policy.attachments["plugin"], "path": str(tmp_path / "far" / "mine.py")}
    spec = PolicySpec(here.policy.name, {"plugin": attached})
    assert "backlog" not in repr(spec)
    Path("mine.py").unlink()
    with pytest.raises(InputError, match="missing here"):
        build_policy(*spec)
    Path("mine.py").write_text(source + "# edited\n")
    with pytest.raises(InputError, match="differs"):
        build_policy(*spec)
    Path("mine.py").write_text(source)
    assert play(replace(here, policy=spec)).digest == digest("backpressure")


def test_a_script_can_pass_its_own_class():
    plugin()
    with Path("mine.py").open("a") as script:
        script.write(
            "if __name__ == '__main__':\n"
            "    import slotmesh\n"
            "    run = slotmesh.run('detour', policy=Mine, slots=150, load=0.9, backend='memory')\n"
            "    print(run.policy, run.digest)\n"
        )
    with command.started("mine.py", program=[sys.executable]) as script:
        printed, errors = script.communicate()
    assert printed.split() == ["mine.py:Mine", digest("backpressure")], errors


def test_a_class_that_nodes_could_not_load_is_refused():
    class Local(slotmesh.Policy):
        def keys(self, view, nodes):
            return [0] * len(nodes)

    with pytest.raises(InputError, match=r"top level of a \.py file"):
        slotmesh.run("line", policy=Local)
    with pytest.raises(InputError, match="not an instance"):
        plan(Local())

"""`[compare]`: a study in a file, which options override."""

import pytest

import slotmesh
from support.command import slotmesh as command
from support.studies import QUICK, digest, link

STUDY = f"""{link()}
[compare]
policy = ["exor", "orcd"]
load = "0.2:0.4:0.2"
seeds = 2
vary.network.line.p = [0.5, 0.9]
vary."buffer" = "2,3"
"""


def test_a_file_holds_a_study_and_options_override_it(scenario_file):
    def design(**options):
        rows = slotmesh.compare(scenario_file(STUDY), **QUICK | {"slots": 20} | options).summary
        parts = zip(*((r.policy, r.load, r.seeds, *r.varied.values()) for r in rows))
        return [[*dict.fromkeys(part)] for part in parts]

    assert design() == [["exor", "orcd"], [0.2, 0.4], [2], [0.5, 0.9], [2, 3]]
    overridden = design(policy="bcp", load=0.1, seeds=3, vary="buffer=7")
    assert overridden == [["bcp"], [0.1], [3], [0.5, 0.9], [7]]
    assert digest(scenario_file(STUDY)) == digest(scenario_file(link()))


@pytest.mark.parametrize(
    ("wrong", "right", "cause"),
    [
        ("policies", "policy", "line 6: compare: unknown key 'policies'. Did you mean 'policy'"),
        ("0.4:0.2:0.2", "0.2:0.4:0.2", "line 7: compare.load: '0.4:0.2:0.2' must rise"),
        ("seeds = 0", "seeds = 2", "line 8: compare.seeds: must be at least 1"),
        ("bufer", "buffer", "line 9: compare.vary: unknown key 'bufer'"),
    ],
)
def test_a_fault_in_the_table_is_given_its_line(scenario_file, wrong, right, cause):
    with pytest.raises(slotmesh.InputError, match=cause):
        slotmesh.compare(scenario_file(STUDY.replace(right, wrong)), **QUICK)


@pytest.mark.slow
def test_a_flag_turns_off_the_files_redraw_and_its_plugin_lies_beside_it(scenario_file):
    scenario_file(
        "from slotmesh import Policy\n"
        "class Mine(Policy):\n"
        "    def __init__(self, weight): self.weight = weight\n"
        "    def keys(self, view, nodes): return [self.weight * view.backlog[n] for n in nodes]\n",
        "mine.py",
    )
    path = scenario_file(
        "network.geometric = { nodes = 5, radius = 1, p = 0.5 }\n"
        "flows = [{ from = 0, to = 1, rate = 0.5 }]\n"
        'compare = { policy = "mine.py:Mine", redraw = true, vary = { "Mine.weight" = [0, 1] } }'
    )
    flags = "--backend=memory", "--jobs=1", "--slots=50", "--allow-plugins"
    drawn = command("compare", path, *flags)
    assert "network of its own" in " ".join(drawn.stdout.split())
    assert "one random network" in " ".join(
        command("compare", path, *flags, "--no-redraw").stdout.split()
    )

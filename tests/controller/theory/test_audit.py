import pytest

from slotmesh import InputError
from slotmesh.controller.scenario.inputs import Inputs
from slotmesh.controller.scenario.loading import load_scenario
from slotmesh.controller.scenario.policy import choose_policy
from slotmesh.controller.theory.audit import audit, default_ks
from slotmesh.controller.theory.ranking import rank
from slotmesh.nodes.policies.catalog import PolicySpec, build_policy
from support import paper
from support.command import slotmesh, slotmesh_json
from support.networks import model_of, roofnet_text, scenario


def audited(name, policy, samples=2000):
    network = load_scenario(name)
    spec = choose_policy(policy, Inputs(), network.model, None)
    destinations = [network.flows[0].destination]
    ks = default_ks(build_policy(*spec), network.model, destinations)
    return audit(spec, network.names, network.model, destinations, ks, samples, 1)


@pytest.fixture
def plugin(tmp_path):
    def write(cost, members=""):
        (tmp_path / "mine.py").write_text(
            "from slotmesh import Policy\n"
            "class Mine(Policy):\n"
            f"    def keys(self, view, nodes): return [{cost} for node in nodes]\n"
            f"    {members}\n"
        )
        return f"{tmp_path / 'mine.py'}:Mine"

    return write


@pytest.mark.parametrize(
    ("policy", "family", "k"),
    [
        ("backpressure", "f-policy", 2),
        ("orcd", "pc-f-policy", 4),
        ("f-policy:k=2.5", "f-policy", 2.5),
        ("guard:slack=0", "pc-f-policy", 2),
    ],
)
def test_policies_that_the_paper_covers_pass(policy, family, k):
    result = audited("diamond", policy)
    assert (result.respects, result.family, result.k) == (True, family, k)
    assert (result.samples, result.counterexample) == (2000, None)


@pytest.mark.parametrize("policy", ["exor", "e-divbar", "guard", "min(view.backlog[node], 1)"])
def test_a_counterexample_holds_by_the_papers_own_definitions(policy, plugin):
    result = audited("detour", plugin(policy) if "(" in policy else policy)
    assert not result.respects
    found, detour = result.counterexample, load_scenario("detour")
    number = detour.names.index
    backlog = [found.backlog.get(name, 0) for name in detour.names]
    assert found.lighter.key >= found.heavier.key

    broken = build_policy(f"{found.family}:k={found.k}")
    ranked = rank(broken, detour.names, detour.model, number("sink"), backlog)
    ordering = tuple(frozenset(map(number, members)) for members in ranked.classes)
    f = paper.geometric_f(found.k)
    assert paper.in_cone(
        f, backlog, ordering, lambda r: paper.is_path_connected(r, detour.model, number("sink"))
    )
    weights = paper.class_weights(f, backlog, ordering)
    assert weights[number(found.lighter.node)] < weights[number(found.heavier.node)]


@pytest.mark.parametrize(
    ("cost", "members"),
    [
        ("min(view.backlog[node], 10**6)", ""),
        ("view.backlog[node] // 2", ""),
        ("view.backlog[node]", "beacon = 'none'"),
        ("view.backlog[node] * (view.node != 1)", ""),
    ],
    ids=["only when long", "only when short", "blind to others", "at one sender"],
)
def test_faults_that_few_samples_would_show_are_found(plugin, cost, members):
    assert not audited("diamond", plugin(cost, members)).respects


def test_good_keys_do_not_excuse_a_limit_on_receivers(plugin):
    assert audited("diamond", plugin("view.backlog[node] ** 2")).respects
    limit = "def receivers(self, view): return [view.links(view.node)[-1][0]]"
    assert audited("diamond", plugin("view.backlog[node] ** 2", limit)).counterexample.barred


def test_orcd_passes_on_roofnet_whose_weak_links_need_a_large_k():
    roofnet = scenario(roofnet_text())
    spec, destinations = PolicySpec("orcd", {}), [roofnet.flows[0].destination]
    ks = default_ks(build_policy(*spec), roofnet.model, destinations)
    assert audit(spec, roofnet.names, roofnet.model, destinations, ks, 500, 1).respects


def test_a_network_too_large_to_sample_is_refused():
    chain = model_of(831, {(node, node - 1): 0.9 for node in range(1, 831)})
    with pytest.raises(InputError, match=r"2\^831"):
        audit(PolicySpec("orcd", {}), (), chain, [0], [2], 10, 1)


def test_the_command_says_what_its_findings_do_not_show():
    def said(*arguments):
        return " ".join(slotmesh("audit", *arguments, "--samples=50").stdout.split())

    several_destinations = said("crossflows", "--policy=backpressure")
    assert "evidence, not proof" in several_destinations
    assert "Theorem 2 needs one destination" in several_destinations
    assert "does not show instability" in said("detour", "--policy=exor")
    assert slotmesh_json("audit", "diamond", "--policy=lqf", "--k=3", "--samples=50") == {
        "respects": True,
        "family": "f-policy",
        "k": 3,
        "samples": 50,
        "counterexample": None,
    }

import json
import random

import pytest
import trio

import slotmesh
from slotmesh.controller.live import recording
from support.live import CHAIN, ScriptedMesh, ip_packet

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of runs too short to judge

GRID = """
    buffer = 12
    flows = [{ from = [0, 2], to = 5, rate = 0.2, start = 7 }]
    events = [{ slot = 40, down = 1, notice = 3 }, { slot = 60, up = 1 }]
    [network]
    grid = { rows = 2, columns = 3, straight = 0.8, diagonal = 0.3 }
"""


def play_with_programs(mesh, seed, changes=()):
    """Packets and changes come at any moment, in the middle of a slot too."""
    rng, size = random.Random(seed), len(mesh.tuns)

    def meddle():
        for tun in mesh.tuns:
            if rng.random() < 0.08:
                tun.waiting += [ip_packet(rng.randrange(size)) for _ in range(rng.randint(1, 3))]
        if changes and rng.random() < 0.05:
            mesh.change(**rng.choice(changes), notice=rng.choice([0, 0, 4]))

    mesh.play(meddle)


def replay(mesh, folder, **options):
    mesh.recording.write(folder)
    return slotmesh.run(folder / "scenario.toml", **{"backend": "memory"} | options)


@pytest.mark.parametrize(
    ("extra", "options"),
    [
        ("", {"policy": "orcd"}),
        ("", {"policy": "backpressure", "gossip": "lossy"}),
        ("", {"policy": "d-orcd", "period": 5, "seed": 9}),
        ("", {"policy": "pc-f-policy", "gossip": "exact", "load": 0.5}),
        ("", {"policy": "exor", "buffer": 3}),
        ("", {"policy": "exor", "buffer": 3, "drop": "longest", "admit": "random"}),
        ("bursts = { good = 8, bad = 3 }", {"policy": "guard:slack=2", "period": 3}),
        pytest.param(
            'constraint = "node-exclusive"', {"policy": "e-divbar"}, marks=pytest.mark.slow
        ),
    ],
)
def test_a_replay_makes_the_hand_offs_of_the_live_run(scenario, tmp_path, extra, options):
    changes = [{"link": ["0", "5", 0.5]}, {"one_way": ["1", "2", 0]}, {"down": ["4"]}]
    changes += [{"up": ["4"]}, {"partition": ["0", "3"]}, {"repair": True}, {"repair": True}]
    for seed in range(2):
        mesh = ScriptedMesh(scenario(GRID + extra), 150, **options)
        play_with_programs(mesh, seed, changes)
        result = replay(mesh, tmp_path / str(seed))
        assert result.packets.delivered > 20
        assert (result.digest, result.packets) == (mesh.tally.digest, mesh.tally.all.packets())
        assert result.delay == mesh.tally.all.delay()


def test_another_policy_meets_the_same_arrivals(scenario, tmp_path):
    mesh = ScriptedMesh(scenario(GRID), 100)
    play_with_programs(mesh, 1)
    result = replay(mesh, tmp_path, policy="backpressure")
    assert result.digest != mesh.tally.digest
    assert result.packets.generated == mesh.tally.all.generated


@pytest.mark.parametrize(
    "names",
    [["=1+1", " a", 'b,"c"'], ["to", "slot", "from"], ["1", "01", "1.0"], ["é", "n a", "x:y"]],
)
def test_any_names_replay(scenario, tmp_path, names):
    links = json.dumps([[names[0], names[1], 0.9], [names[1], names[2], 0.9]])
    mesh = ScriptedMesh(scenario(f"network.links = {links}"), 100)
    play_with_programs(mesh, 1)
    assert replay(mesh, tmp_path).digest == mesh.tally.digest


def test_a_plug_in_is_found_from_the_recording(scenario, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import slotmesh\n"
        "class Nearest(slotmesh.Policy):\n"
        "    def keys(self, view, nodes):\n"
        "        return [view.etx[node] for node in nodes]\n"
    )
    mesh = ScriptedMesh(scenario(f'policy = "mine.py:Nearest"\n{CHAIN}'), 100)
    play_with_programs(mesh, 1)
    assert replay(mesh, tmp_path / "elsewhere", allow_plugins=True).digest == mesh.tally.digest


def test_a_full_recording_ends_on_a_whole_slot(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_RECORDED", 30)
    mesh = ScriptedMesh(scenario(CHAIN), 200)
    play_with_programs(mesh, 1)
    result = replay(mesh, tmp_path)
    assert mesh.recording.is_full
    assert 20 < result.packets.generated <= 30 < mesh.tally.all.generated
    assert result.digest in (tmp_path / "scenario.toml").read_text()


def test_a_scenario_still_holds_beside_the_trace_of_a_later_save(scenario, tmp_path):
    """As `kill -9` leaves them, if it comes between the two files."""
    meshes = {slots: ScriptedMesh(scenario(GRID), slots) for slots in (20, 100)}
    for slots, mesh in meshes.items():
        play_with_programs(mesh, 1)
        mesh.recording.write(tmp_path / str(slots))
    (tmp_path / "100/traffic.csv").replace(tmp_path / "20/traffic.csv")
    result = slotmesh.run(tmp_path / "20/scenario.toml", backend="memory")
    assert result.digest == meshes[20].tally.digest


async def test_a_save_that_fails_is_told_once_and_made_later(scenario, tmp_path, autojump_clock):
    mesh = ScriptedMesh(scenario(CHAIN), 50)
    play_with_programs(mesh, 1)
    (obstacle := tmp_path / "run").touch()
    said = []
    async with trio.open_nursery() as nursery:
        nursery.start_soon(mesh.recording.keep_saved, obstacle, said.append)
        while not said:
            await trio.sleep(1)
        obstacle.unlink()
        while not (obstacle / "scenario.toml").exists():
            await trio.sleep(1)
        nursery.cancel_scope.cancel()
    assert ["cannot be written" in text for text in said] == [True]
    assert mesh.tally.digest in (obstacle / "scenario.toml").read_text()

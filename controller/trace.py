"""The per-packet trace: a CSV file that grows as packets leave the network."""

import csv
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..nodes.messages import BORN, DESTINATION, SEQUENCE, SOURCE, Packet
from .emulation.plan import Plan
from .emulation.recorder import PacketFate
from .plain_text import csv_cell, plain
from .writing import writing_atomically


@contextmanager
def open_trace(plan: Plan) -> Iterator[PacketFate | None]:
    """What the recorder calls for each packet, if the plan asks for a trace."""
    if plan.trace is None:
        yield None
        return
    cells = [csv_cell(name) for name in plan.names]
    quoted = [json.dumps(plain(name), ensure_ascii=False) for name in plan.names]
    with writing_atomically(Path(plan.trace), "w") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["from", "to", "sequence", "born", "delivered", "dropped", "path"])

        def write(packet: Packet, slot: int, delivered: bool, path: list[int]) -> None:
            ends = cells[packet[SOURCE]], cells[packet[DESTINATION]]
            fate = (slot, "") if delivered else ("", slot)
            hops = f"[{', '.join(quoted[node] for node in path)}]"
            rows.writerow([*ends, packet[SEQUENCE], packet[BORN], *fate, hops])

        yield write

"""What the page's replay needs: the map, and each policy's queues over its first seed."""

from collections import Counter
from typing import Any

import numpy as np

from ..analysis.findings import by_delay
from ..plain_text import plain
from .layout import Layout
from .maps import background_links, destination_half_side, disc_radii, label_nodes
from .study import Study


def replay_data(study: Study, layout: Layout) -> dict[str, Any] | None:
    """None if no run of the first seed has finished yet."""
    runs = {policy: own[0] for policy, own in study.runs.items() if own[0].detail.snapshots}
    if not runs:
        return None
    peaks = np.zeros(len(study.network.nodes))
    policies = []
    for policy, run in runs.items():
        frames = []
        for snapshot in run.detail.snapshots:
            held: Counter[int] = Counter()
            for node, _, backlog in snapshot:
                held[node] += backlog
                peaks[node] = max(peaks[node], held[node])
            frames.append(list(held.items()))
        look = study.looks[policy]
        policies.append({"name": look.label, "colour": look.colour, "frames": frames})

    most, font = max(float(peaks.max()), 1), layout.width / 46
    labels = label_nodes(study, layout, peaks, disc_radii(layout, peaks, most), font)
    ranked = [row.policy for row in by_delay(study.rows) if row.policy in runs]
    if len(ranked) < 2:
        ranked += [policy for policy in runs if policy not in ranked]
    return {
        "width": layout.width,
        "height": round(layout.height, 1),
        "radius": layout.radius,
        "square": destination_half_side(layout),
        "font": font,
        "most": most,
        # In SVG, y runs downward.
        "nodes": [
            [plain(name), round(x, 1), round(layout.height - y, 1)]
            for name, (x, y) in zip(study.network.nodes, layout.points.tolist())
        ],
        "labels": [[text, x, round(layout.height - y, 1)] for text, x, y in labels],
        "links": background_links(study),
        "destinations": sorted(study.ends[1]),
        "slots": study.comparison.runs[0].detail.bin_starts,
        "events": [[slot, plain(words)] for slot, words in sorted(study.network.events)],
        "policies": policies,
        "shown": [[*runs].index(ranked[0]), [*runs].index(ranked[-1])],
    }

"""Puts latitudes and longitudes on a flat map, in metres east and north of the network's middle."""

from collections.abc import Mapping
from math import cos, radians
from statistics import median_low

from .topology import Topology

_METRES_PER_DEGREE = 111_195


def place_on_map(degrees: Mapping[str, tuple[float, float] | None], topology: Topology) -> None:
    known = {}
    for name in topology.nodes:
        if (point := degrees.get(name)) is None:
            continue
        # Firmware writes 0, 0 where its owner gave no place.
        if point == (0, 0) or abs(point[0]) > 90 or abs(point[1]) > 180:
            topology.count("Left out positions that cannot be right", repr(name))
        else:
            known[name] = point
    if not known:
        return
    middle_north, middle_east = map(median_low, zip(*known.values()))
    for name, (north, east) in known.items():
        x = ((east - middle_east + 180) % 360 - 180) * cos(radians(middle_north))
        y = north - middle_north
        topology.positions[name] = (
            round(x * _METRES_PER_DEGREE, 1),
            round(y * _METRES_PER_DEGREE, 1),
        )

"""What a column's heading says: which quantity it holds, and in which unit."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple


class Unit(NamedTuple):
    name: str
    per_si: float


Units = Mapping[str, Unit]  # by each plain spelling. The first is the SI unit


def _spelt(name: str, per_si: float, spellings: str) -> dict[str, Unit]:
    """One unit, under each of its spellings."""
    return dict.fromkeys(spellings.split(), Unit(name, per_si))


# Each factor is the unit's definition.
LENGTHS = (
    _spelt("m", 1.0, "m meter meters metre metres")
    | _spelt("cm", 100.0, "cm")
    | _spelt("mm", 1000.0, "mm")
    | _spelt("km", 0.001, "km")
    | _spelt("ft", 1 / 0.3048, "ft feet")
)
SPEEDS = (
    _spelt("m/s", 1.0, "mps ms ms1 mpsec mpers")
    | _spelt("km/h", 3.6, "kmh kph kmph kmhr kmh1 kmperh")
    | _spelt("mph", 1 / 0.44704, "mph mih")
    | _spelt("ft/s", 1 / 0.3048, "fts fps")
    | _spelt("kn", 3600 / 1852, "kn kt kts knots")
)
ACCELERATIONS = _spelt("m/s²", 1.0, "mps2 ms2 mpss mss") | _spelt("g", 1 / 9.80665, "g")
ANGLES = _spelt("rad", 1.0, "rad radians") | _spelt("°", 180 / math.pi, "deg degrees")
RATES = _spelt("rad/s", 1.0, "radps rads radsec") | _spelt("°/s", 180 / math.pi, "degps degs dps degsec")
TIMES = _spelt("s", 1.0, "s sec seconds") | _spelt("ms", 1e3, "ms") | _spelt("µs", 1e6, "us") | _spelt("ns", 1e9, "ns")


def plain_name(heading: str) -> str:
    """A heading without case, spaces and punctuation: `X [m]` and `x_m` both give `xm`."""
    heading = (
        heading.lower()
        .replace("²", "2")
        .replace("¹", "1")
        .replace("m/s", "mps")
        .replace("km/h", "kmh")
        .replace("°", "deg")
    )
    return re.sub(r"[^a-z0-9]", "", heading)


class Match(NamedTuple):
    rank: int  # the lowest wins
    unit: Unit | None  # where the heading names one


class Quantity:
    """Something that a column can hold, with all the headings that name it."""

    def __init__(self, units: Units, first: str, stems: str) -> None:
        """The `first` names win over any other: files that were read by them must keep their meaning.

        Each of the `stems` is a name by itself, and with a unit after it.
        """
        self.units = units
        self.si = next(iter(units.values()))
        self.examples = ", ".join(stems.split()[:3])
        self._matches = {stem + spelling: Match(1, unit) for stem in stems.split() for spelling, unit in units.items()}
        self._matches |= {stem: Match(1, None) for stem in stems.split()}
        self._matches |= {name: self._matches[name]._replace(rank=0) for name in first.split()}

    def unit_in(self, heading: str) -> Unit | None:
        match = self._matches.get(plain_name(heading))
        return match.unit if match else None

    def best(self, headings: list[str]) -> list[int]:
        """The places of the headings that fit best. More than one is ambiguous."""
        matches = (self._matches.get(plain_name(heading)) for heading in headings)
        ranks = {place: match.rank for place, match in enumerate(matches) if match}
        lowest = min(ranks.values(), default=0)
        return [place for place, rank in ranks.items() if rank == lowest]

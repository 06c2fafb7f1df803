"""Values as people type them, in files and options: `30 cm`, `2min`, `90deg`, `5%`.

A table, since a library of units takes longer to load than most plans take to make.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from ..model.errors import InputError, shown

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([^\d\s.,].*)")
_LONGEST = 100  # characters

_Sizes = Mapping[str, Decimal]


def _sizes(spellings: Mapping[str, str | Decimal]) -> _Sizes:
    return {unit: Decimal(size) for units, size in spellings.items() for unit in units.split()}


def _per(amounts: _Sizes, times: _Sizes) -> _Sizes:
    return {f"{a}/{t}": amounts[a] / times[t] for a in amounts for t in times}


_LENGTHS = _sizes(
    {
        "m metre metres meter meters": "1",
        "cm centimetre centimetres centimeter centimeters": "0.01",
        "mm millimetre millimetres millimeter millimeters": "0.001",
        "km": "1000",
        "in inch inches": "0.0254",
        "ft foot feet": "0.3048",
    }
)
_TIMES = _sizes(
    {
        "s sec secs second seconds": "1",
        "ms msec millisecond milliseconds": "0.001",
        "min mins minute minutes": "60",
        "h hr hrs hour hours": "3600",
    }
)
_ANGLES = _sizes({"rad radian radians": "1", "deg degree degrees °": Decimal(math.pi) / 180})
_SQUARE_SECOND = _sizes({"s2 s^2 s**2 s/s sec2 sec^2": "1"})


@dataclass(frozen=True, eq=False)
class Quantity:
    """`sizes` gives each unit's size in `unit`, which is that of a bare number.

    A bare number above `usual` was probably meant in one of the units `mistaken`: each is its
    symbol and its name, the smallest first.
    """

    what: str
    unit: str
    examples: str
    sizes: _Sizes
    usual: float = math.inf
    mistaken: tuple[tuple[str, str], ...] = ()

    def __call__(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            plain = unicodedata.normalize("NFKC", text[:_LONGEST].replace("º", "°"))
        match = len(text) <= _LONGEST and _NUMBER_AND_UNIT.fullmatch(plain.strip().lower())
        unit = "".join(match[2].split()) if match else ""
        if match and unit in self.sizes:
            # In decimals, so that 7% is the very float that 0.07 is.
            return float(Decimal(match[1]) * self.sizes[unit])
        hint = next((f", which is {each.what}" for each in _ALL if unit in each.sizes), "")
        if re.search(r"\d,\d", plain):
            hint = "; write decimals with a point"
        raise InputError(
            f"must be {self.what} in {self.unit}, bare or with one of {self.examples}, "
            f"not {shown(text)}{hint}"
        )

    def __repr__(self) -> str:
        """argparse names an option's type by this."""
        return self.what.partition(" ")[2]

    def doubt(self, bare: float) -> str:
        """What to tell of a number without a unit that is too large to be meant. Else nothing."""
        return self.advice(bare) if self.usual < abs(bare) < math.inf else ""

    def advice(self, bare: float) -> str:
        likely = [each for each in self.mistaken if abs(bare) * float(self.sizes[each[0]]) >= 0.1]
        symbol, name = likely[0] if likely else self.mistaken[-1]
        return f"{bare:g} is read as {self.unit}; if it is in {name}, write {bare:g}{symbol}"


def _small_lengths(symbol: str = "", name: str = "") -> tuple[tuple[str, str], ...]:
    return (f"mm{symbol}", f"millimetres{name}"), (f"cm{symbol}", f"centimetres{name}")


metres = Quantity(
    "a length", "metres", "m, cm, mm, km, in, ft", _LENGTHS, mistaken=_small_lengths()
)
seconds = Quantity("a time", "seconds", "s, ms, min, h", _TIMES)
radians = Quantity("an angle", "radians", "rad, deg", _ANGLES, mistaken=(("deg", "degrees"),))
speed = Quantity(
    "a speed",
    "metres a second",
    "m/s, cm/s, mm/s, m/min, km/h",
    {**_per(_LENGTHS, _TIMES), **_sizes({"kph kmh": 1 / Decimal("3.6"), "mph": "0.44704"})},
    usual=15,
    mistaken=_small_lengths("/s", " a second"),
)
acceleration = Quantity(
    "an acceleration",
    "m/s²",
    "m/s2, cm/s2, mm/s2",
    _per(_LENGTHS, _SQUARE_SECOND),
    usual=20,
    mistaken=_small_lengths("/s2", " a second squared"),
)
turn_rate = Quantity(
    "a turn rate",
    "radians a second",
    "rad/s, deg/s, rpm",
    {**_per(_ANGLES, _TIMES), "rpm": Decimal(math.pi) / 30},
    usual=2 * math.tau,
    mistaken=(("deg/s", "degrees a second"),),
)
turn_acceleration = Quantity(
    "a turn acceleration",
    "rad/s²",
    "rad/s2, deg/s2",
    _per(_ANGLES, _SQUARE_SECOND),
    usual=25,
    mistaken=(("deg/s2", "degrees a second squared"),),
)
fraction = Quantity("a fraction", "parts of 1", "%", _sizes({"%": "0.01"}))
megabytes = Quantity(
    "an amount of memory", "megabytes", "MB, GB", _sizes({"m mb mib": "1", "g gb gib": "1024"})
)
_ALL = (metres, seconds, radians, speed, acceleration, turn_rate, turn_acceleration, fraction)

heading = replace(radians, usual=math.tau + 0.02)  # 6.3 is a full turn, rounded.
robot_size = replace(metres, usual=5)  # a radius, or room around one
clearance = replace(metres, usual=100)

OF_LIMITS = {
    "acceleration": acceleration,
    "turn_rate": turn_rate,
    "turn_acceleration": turn_acceleration,
}

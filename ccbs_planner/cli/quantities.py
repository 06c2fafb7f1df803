"""Option values as people type them: `0.3m`, `30 cm`, `2min`, `5%`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal

from ..model.errors import InputError, shown

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(\S+)\s*")


@dataclass(frozen=True, eq=False)
class Quantity:
    """`units` gives each unit's size in that of a bare number."""

    what: str
    units: dict[str, str]

    def __call__(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            match = _NUMBER_AND_UNIT.fullmatch(text.lower())
        sizes = {unit.lower(): size for unit, size in self.units.items()}
        if match and match[2] in sizes:
            # In decimals, so that 7% is the very float that 0.07 is.
            return float(Decimal(match[1]) * Decimal(sizes[match[2]]))
        hint = "; write decimals with a point" if re.search(r"\d,\d", text) else ""
        raise InputError(
            f"must be {self.what}, bare or with one of {', '.join(self.units)}, "
            f"not {shown(text)}{hint}"
        )


metres = Quantity("a length in metres", {"m": "1", "cm": "0.01", "mm": "0.001"})
seconds = Quantity(
    "a time in seconds", {"s": "1", "sec": "1", "ms": "0.001", "min": "60", "h": "3600"}
)
speed = Quantity("a speed in metres a second", {"m/s": "1", "cm/s": "0.01", "mm/s": "0.001"})
fraction = Quantity("a fraction", {"%": "0.01"})
megabytes = Quantity(
    "megabytes", {"M": "1", "MB": "1", "MiB": "1", "G": "1024", "GB": "1024", "GiB": "1024"}
)

# What a float option of any command measures is told by the letter that its help shows.
BY_METAVAR: dict[object, Quantity] = {
    "M": metres,
    "R": metres,
    "S": seconds,
    "T": seconds,
    "V": speed,
    "F": fraction,
    "P": fraction,
    "MB": megabytes,
}

"""How the coordinator talks to a lift or a door. To traffic, both are gates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GateState:
    """What a lift or a door says of itself.

    open: it is wide open. A lift also stands still.
    held: it has taken the fleet's latest request, and keeps to it until it is released.
    level: where a lift is, or was last.
    busy: a lift serves somebody else now, so it may take a while.
    fault: why robots must leave it alone, such as "is in fire mode". Empty if they may use it.
    """

    open: bool = False
    held: bool = False
    level: str = ""
    busy: bool = False
    fault: str = ""


class GateLink(ABC):
    """One lift's or door's connection. Calls come from one thread, and none may block.

    At every step, `observe` is called, and then `request` or `release`. So the link decides when
    to repeat a message. Neither of the two is called until all robots have been seen.
    """

    @abstractmethod
    def observe(self, now: float) -> GateState | None:
        """None while nothing recent is known."""

    @abstractmethod
    def request(self, level: str, now: float) -> None:
        """A door is to open and stay open. A lift is to do so at that level."""

    @abstractmethod
    def release(self, now: float) -> None:
        """The fleet does not need it. That also ends a hold that an earlier run has left."""

"""The part of its way that a robot has been given, and how far it has come along it."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .link import RouteNode

NO_ARC = -1
AT_VERTEX = 0.6  # the share of its tolerance within which a robot counts as being there
# Beyond a sharper corner than this, a pose would not tell which side of it the robot is on.
_TURN_BACK = math.cos(math.radians(100))


class Move(NamedTuple):
    """A straight drive to `node`. Only one that ends an arc has that, and a connector none."""

    node: RouteNode
    arc: int
    start: complex
    end: complex
    length: float
    direction: complex


class Claim:
    """From the last node that the robot has passed to the last that it has been given.

    Nobody else may come near any of it. A move is given up once the robot is within its tolerance
    of what follows.
    """

    def __init__(self, first: RouteNode, tolerance: float) -> None:
        self.passed = self.last = first
        self.moves: deque[Move] = deque()
        self.along = 0.0  # metres into the first move
        self.length = 0.0  # of all moves
        self.part = 0.0  # the metres of an arc that it ends with, if it has not all of that
        self.direction = 0j  # of the last move that has a length
        self.error = 0.0  # the robot's distance from the claim
        self._tolerance = tolerance

    @property
    def ahead(self) -> float:
        return self.length - self.along

    @property
    def end(self) -> complex:
        return complex(self.last.x, self.last.y)

    @property
    def reached(self) -> complex:
        """The point up to which the robot has given it up."""
        if not self.moves:
            return self.end
        return self.moves[0].start + self.moves[0].direction * self.along

    def turns_back_to(self, point: complex) -> bool:
        """If so, the robot must reach the claim's end before it is sent there."""
        onward = (point - self.end) * self.direction.conjugate()
        return bool(self.moves) and onward.real < _TURN_BACK * abs(onward)

    def nodes(self) -> tuple[RouteNode, ...]:
        return (self.passed, *(move.node for move in self.moves))

    def points(self) -> list[complex]:
        return [complex(self.passed.x, self.passed.y), *(move.end for move in self.moves)]

    def next_points(self, distance: float) -> list[complex]:
        """The ends of the moves, cut off that far ahead of the robot."""
        points, left = [], self.along + distance
        for move in self.moves:
            points.append(move.start + move.direction * min(left, move.length))
            if (left := left - move.length) <= 0:
                break
        return points

    def extend(self, node: RouteNode, arc: int = NO_ARC) -> None:
        start, end = self.end, complex(node.x, node.y)
        length = abs(end - start)
        if length > 1e-9:
            self.direction = (end - start) / length
        self.moves.append(Move(node, arc, start, end, length, self.direction or 1 + 0j))
        self.last = node
        self.length += length

    def follow(self, position: complex, arrived: int) -> list[Move]:
        """Gives up the moves that the robot has finished, and returns them.

        A pose that is off the claim finishes none: it opens the way for nobody.
        """
        moves, tolerance = self.moves, self._tolerance
        if not moves:
            self.error = abs(position - complex(self.passed.x, self.passed.y))
            return []
        # Most often it is well within the first, and no other need be looked at.
        local = (position - moves[0].start) * moves[0].direction.conjugate()
        if 0 <= local.real < moves[0].length - 2 * tolerance and abs(local.imag) <= tolerance:
            self.along, self.error = local.real, abs(local.imag)
            return []
        found, least = None, float("inf")
        for index, move in enumerate(moves):
            local = (position - move.start) * move.direction.conjugate()
            along = min(max(local.real, 0.0), move.length)
            error = abs(local - along)
            # A robot may cut a corner, so the next move takes over as soon as it is nearer.
            at_corner = found and moves[index - 1].length - found[1] <= tolerance / 4
            if error <= tolerance and (error <= least or at_corner):
                found, least = (index, along), error
                if move.length - along > 2 * tolerance:
                    break
            elif found:
                break
            least = min(least, error)
        self.error = least
        if found is None:
            return []
        finished, along = found
        at_end = moves[-1].length - along <= tolerance / 4 and finished == len(moves) - 1
        if (at_end or arrived >= self.last.number) and abs(position - moves[-1].end) <= tolerance:
            finished, along = len(moves), 0.0
        self.along = along
        if not finished:
            return []
        done = [moves.popleft() for _ in range(finished)]
        self.passed = done[-1].node
        self.length = sum(move.length for move in moves)
        return done

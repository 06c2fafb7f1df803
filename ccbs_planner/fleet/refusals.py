"""The kinds of refusal that a client may want to tell from plain bad input."""

from __future__ import annotations

from ..model.errors import InputError


class Unknown(InputError):
    """The command is about a task or a robot that the fleet does not have."""


class Conflict(InputError):
    """The command is sound, but clashes with what has happened before."""


class Unavailable(InputError):
    """The same command may succeed later."""


class NotOnDisk(Unavailable):
    """The command was carried out, but a crash would undo it."""

"""The journal: a fleet's state and history, in an SQLite file."""

from .history import History
from .journal import KEPT_TASKS, Journal

__all__ = ["KEPT_TASKS", "History", "Journal"]

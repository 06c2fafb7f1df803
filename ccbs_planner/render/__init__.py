"""Pictures of a plan or a shift: an interactive page, a still, and an animation."""

from .output import SUFFIXES
from .plan import write_picture

__all__ = ["SUFFIXES", "write_picture"]

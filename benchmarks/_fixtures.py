"""Importing this lets a benchmark import the fixtures of the tests, and the VDA 5050 testbed."""

import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(_ROOT / "test"), str(_ROOT / "examples" / "vda5050")]

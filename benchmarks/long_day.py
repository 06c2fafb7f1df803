"""Times `ccbs operate` on a 15-hour day of 4 robots and 40 tasks. It should take under 10 s.

python benchmarks/long_day.py [SHIFT]
"""

import sys
import time
from pathlib import Path

from ccbs_planner.formats.shift import read_shift
from ccbs_planner.simulation.shift import ShiftRun, operate

HOSPITAL = Path(__file__).parents[1] / "examples/hospital/day.yaml"
MOST_SECONDS = 10.0


def main() -> int:
    began = time.process_time()
    outcome = operate(ShiftRun(read_shift(sys.argv[1] if sys.argv[1:] else HOSPITAL)), 86_400)
    seconds = time.process_time() - began
    print(f"{outcome.summary()}\n\n{seconds:.1f} s of processor time")
    return 0 if outcome.ok and seconds <= MOST_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())

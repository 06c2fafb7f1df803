"""How deep an overlap must be to count, in metres. Robots may touch, and floats round.

Each tolerance absorbs all that the ones before it can leave in a plan:

1. The search times a wait for disks that are TOUCH_SLACK smaller, so rounding never forbids
   touching. Far from (0, 0), or late, floats are coarser. `search_margin` then widens the slack.
2. The search calls only an overlap over OVERLAP_TOLERANCE a conflict. That is far above the slack,
   so a constraint always removes its conflict by a real amount. A plan may thus overlap this much.
3. A trajectory that is given, and can't be changed, may be entered by FIXED_SLACK. That is above
   OVERLAP_TOLERANCE, so a robot's route in a plan stays legal around the plan's other routes.
   The two add up where the search looks for conflicts, so this holds of the new plan too.
4. The verifier rejects an overlap over VERIFY_TOLERANCE, which is above the sum of all these.

core/geometry/tolerances.hpp has the first two for the search.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

TOUCH_SLACK = 1e-9
OVERLAP_TOLERANCE = 1e-7
FIXED_SLACK = 1.5e-7
VERIFY_TOLERANCE = 1e-6

# A speed times a start time. Beyond it, a robot moves too far between two timestamps that
# floats can tell apart for the tolerances above to hold.
MAX_SPEED_TIMES_START = 3e7  # metres


def search_margin(
    margin: float, positions: NDArray[np.float64], fastest: float, latest_start: float
) -> float:
    """The margin, less what rounding can take from a distance beyond TOUCH_SLACK."""
    if fastest * latest_start > MAX_SPEED_TIMES_START:
        raise InputError(
            f"a start time of {latest_start:g} s is too late for a speed of {fastest:g} m/s: their "
            f"product may be at most {MAX_SPEED_TIMES_START:g} m, or timestamps get too coarse. "
            "Count start times from the start of the plan"
        )
    farthest = float(max(positions.max(initial=0.0), -positions.min(initial=0.0)))
    rounding = 2 * math.ulp(farthest) + 4 * fastest * math.ulp(latest_start)
    return margin - max(0.0, rounding - TOUCH_SLACK / 2)

// The search's tolerances. ccbs_planner/model/tolerances.py has the argument for how they relate
// to each other and to the verifier's, and a test holds the two files equal.
#pragma once

namespace ccbs {

// Unsafe intervals are computed for disks this much smaller (metres), so that rounding never
// forbids exact touching.
inline constexpr double kTouchSlack = 1e-9;
// Only an overlap deeper than this (metres) is a conflict. Being far above kTouchSlack, it makes
// every constraint remove its conflict by a real amount.
inline constexpr double kOverlapTolerance = 1e-7;

}  // namespace ccbs

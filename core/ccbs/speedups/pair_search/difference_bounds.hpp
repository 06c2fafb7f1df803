#pragma once

#include "ccbs/constraint_table.hpp"

namespace ccbs::optimal {

// A difference bound matrix for two clocks. It is a convex set of pairs of times, one for each of
// two agents: bounds on each time, and on their difference. The bounds are kept tight, so the two
// earliest times are a pair in the set.
struct DifferenceBounds {
  double earliest[2] = {0, 0}, latest[2] = {0, 0};
  double lead[2] = {0, 0};  // time[side] - time[other side] is at most lead[side]

  // Each of these narrows the set, and returns false if that empties it.
  bool keep_within(int side, double from, double until) {
    earliest[side] = std::max(earliest[side], from);
    latest[side] = std::min(latest[side], until);
    return tighten();
  }
  // Bounds time[side] - time[other side].
  bool keep_lead_within(int side, double least, double most) {
    lead[side] = std::min(lead[side], most);
    lead[1 - side] = std::min(lead[1 - side], -least);
    return tighten();
  }

  void shift(int side, double by) {
    earliest[side] += by;
    latest[side] += by;
    lead[side] += by;
    lead[1 - side] -= by;
  }
  // Adds the pairs in which this side's time is later.
  void let_pass(int side) { latest[side] = lead[side] = kInfinity; }

  bool includes(const DifferenceBounds& other) const {
    for (const int side : {0, 1}) {
      if (earliest[side] > other.earliest[side] + kRounding) return false;
      if (latest[side] < other.latest[side] - kRounding) return false;
      if (lead[side] < other.lead[side] - kRounding) return false;
    }
    return true;
  }
  // The earliest time on this side that pairs with the other side's.
  double earliest_given(int side, double other_time) const {
    return std::max(earliest[side], other_time - lead[1 - side]);
  }

 private:
  bool tighten() {
    if (lead[0] + lead[1] < -kRounding) return false;
    for (const int side : {0, 1}) {
      earliest[side] = std::max(earliest[side], earliest[1 - side] - lead[1 - side]);
      latest[side] = std::min(latest[side], latest[1 - side] + lead[side]);
      if (earliest[side] > latest[side] + kRounding) return false;
    }
    for (const int side : {0, 1})
      lead[side] = std::min(lead[side], latest[side] - earliest[1 - side]);
    return true;
  }
};

}  // namespace ccbs::optimal

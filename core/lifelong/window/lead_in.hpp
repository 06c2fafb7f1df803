// The moves that come before the window's courses, and that it can't change: the claims, the
// moves that are `kept`, and the rest of a hop that either has begun.
#pragma once

#include "lifelong/window/hops.hpp"

namespace ccbs::lifelong {

struct LeadIn {
  struct Own {
    Itinerary itinerary;  // timed
    State end;
    int taken_over;  // of its old moves, or kNone if it has left them
    int kept;        // of those
  };
  std::vector<Own> robots;
  // A robot for each move, in an order in which they can be driven one at a time.
  std::vector<int> order;
  // For each place, when the next robot may set off towards it.
  std::vector<float> free_from;
};

// A robot ends between two places only if both ways are barred. `gap` is the seconds by which one
// may set off after the one ahead.
LeadIn lead_in(const std::vector<Robot>& robots, const Hops& hops, double gap);

}  // namespace ccbs::lifelong

// Learns from the traffic what each hop costs beyond its time, as in traffic flow optimisation
// (Chen et al., 2024): more where robots come the other way, cross or wait. Robots then avoid the
// weaker direction of a lane, which makes it weaker still. It is a cost, and closes nothing.
#pragma once

#include "lifelong/window/hops.hpp"

namespace ccbs::lifelong {

class Guidance {
 public:
  explicit Guidance(const Hops& hops);

  // In seconds. A hop's time and its surcharge together are its guided seconds.
  float surcharge(HopId hop) const { return surcharges_[hop]; }

  // What a round has planned. `learn` takes all that as the traffic of `window` seconds, and lets
  // `elapsed` seconds of the past fade.
  void count_hop(HopId hop) { ++planned_hops_[hop]; }
  void count_wait(PlaceId place, float seconds) { planned_waits_[place] += seconds; }
  void learn(double window, double elapsed);

 private:
  const Hops& hops_;
  std::vector<float> planned_hops_, planned_waits_;
  std::vector<float> flows_;    // robots a second, on each hop
  std::vector<float> waiting_;  // the share of the time, at each place
  std::vector<float> surcharges_;
  double learnt_for_ = 0;  // seconds
};

}  // namespace ccbs::lifelong

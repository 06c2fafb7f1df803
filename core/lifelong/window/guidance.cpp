#include "lifelong/window/guidance.hpp"

#include <algorithm>
#include <utility>

namespace ccbs::lifelong {

namespace {

// Seconds for each robot a second that comes the other way, or joins from another.
constexpr float kOncoming = 2, kCrossing = 0.5;
// Seconds for a place at which somebody always waits. It grows with the square of that share, so a
// jam is avoided as it forms, and a short wait is not.
constexpr float kWaiting = 8;
// Seconds. Directions must be steady to be of use, while a jam comes and goes.
constexpr double kFlowMemory = 20, kWaitingMemory = 2;

}  // namespace

Guidance::Guidance(const Hops& hops)
    : hops_(hops),
      planned_hops_(hops.count()),
      planned_waits_(hops.place_count()),
      flows_(hops.count()),
      waiting_(hops.place_count()),
      surcharges_(hops.count()) {}

void Guidance::learn(double window, double elapsed) {
  hops_.lanes().clock().count(Work::kHopTried, hops_.count());
  learnt_for_ += elapsed;
  const float of_flow = elapsed / std::min(learnt_for_ + kWaitingMemory, kFlowMemory);
  const float of_waiting = std::min(elapsed / kWaitingMemory, 1.0);
  // What has faded to nothing is dropped, since processors are slow on the tiniest numbers.
  const auto blend = [window](float& known, float& planned, float share) {
    known += share * (std::exchange(planned, 0) / window - known);
    if (known < 1e-6f) known = 0;
  };
  for (HopId hop = 0; hop < hops_.count(); ++hop) blend(flows_[hop], planned_hops_[hop], of_flow);
  for (PlaceId place = 0; place < hops_.place_count(); ++place) {
    blend(waiting_[place], planned_waits_[place], of_waiting);
    const int first = hops_.first_in(place), end = hops_.first_in(place + 1);
    float arriving = 0;
    for (int slot = first; slot < end; ++slot) arriving += flows_[hops_.incoming(slot)];
    for (int slot = first; slot < end; ++slot) {
      const HopId hop = hops_.incoming(slot), reverse = hops_[hop].reverse;
      surcharges_[hop] = kOncoming * (reverse == kNone ? 0 : flows_[reverse]) +
                         kCrossing * (arriving - flows_[hop]) +
                         kWaiting * waiting_[place] * waiting_[place];
    }
  }
}

}  // namespace ccbs::lifelong

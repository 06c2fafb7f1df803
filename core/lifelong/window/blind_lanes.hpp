// Lanes that lead nowhere, and the branches that they form. One that wants in can't push another
// aside there, so that one must come out first, even if it has nothing to do.
#pragma once

#include "lifelong/window/mover.hpp"

namespace ccbs::lifelong {

class BlindLanes {
 public:
  explicit BlindLanes(const Hops& hops);

  // Raises the weight of each mover that must come out, and tells the idle ones to.
  void let_out_first(std::vector<Mover>& movers, float window_seconds) const;

 private:
  const Hops& hops_;
  // For each place: the outermost of its branch or kNone, and the hops that lead out of it.
  std::vector<PlaceId> mouths_;
  std::vector<int32_t> depths_;
};

}  // namespace ccbs::lifelong

#include "lifelong/window/blind_lanes.hpp"

#include <unordered_map>

namespace ccbs::lifelong {

// Takes away places with a single two-way hop, one after another, until none is left.
BlindLanes::BlindLanes(const Hops& hops)
    : hops_(hops), mouths_(hops.place_count(), kNone), depths_(hops.place_count()) {
  std::vector<int> ends(hops.place_count());
  for (HopId hop = 0; hop < hops.count(); ++hop) ++ends[hops[hop].from], ++ends[hops[hop].to];
  std::vector<HopId> ways_out;
  const auto take_if_blind = [&](PlaceId place) {
    for (HopId hop = hops.first_out(place); hop < hops.first_out(place + 1); ++hop) {
      if (ends[place] != 2 || hops[hop].reverse == kNone || ends[hops[hop].to] == 0) continue;
      ends[place] = 0, ends[hops[hop].to] -= 2;
      ways_out.push_back(hop);
    }
  };
  for (PlaceId place = 0; place < hops.place_count(); ++place) take_if_blind(place);
  for (size_t at = 0; at < ways_out.size(); ++at) take_if_blind(hops[ways_out[at]].to);
  for (auto hop = ways_out.rbegin(); hop != ways_out.rend(); ++hop) {
    const PlaceId inner = hops[*hop].from, outer = hops[*hop].to;
    mouths_[inner] = mouths_[outer] == kNone ? inner : mouths_[outer];
    depths_[inner] = depths_[outer] + 1;
  }
}

void BlindLanes::let_out_first(std::vector<Mover>& movers, float window_seconds) const {
  std::unordered_multimap<PlaceId, const Mover*> wanting_in;
  for (const Mover& mover : movers) {
    if (mover.legs.empty()) continue;
    const CostsToGo& costs = *mover.legs[0].costs;
    if (mouths_[costs.goal()] == kNone) continue;
    const PlaceId ahead = costs.way_from(mover.start.place, window_seconds).end;
    if (mouths_[ahead] == mouths_[costs.goal()]) wanting_in.emplace(mouths_[ahead], &mover);
  }
  for (Mover& mover : movers) {
    const PlaceId place = mover.start.place;
    const bool is_idle = mover.legs.empty();
    if (mouths_[place] == kNone ||
        (is_idle ? mover.stays : mouths_[mover.legs[0].costs->goal()] == mouths_[place]))
      continue;
    const auto [first, end] = wanting_in.equal_range(mouths_[place]);
    float against = 0;
    for (auto each = first; each != end; ++each) {
      const Mover& other = *each->second;
      if (!is_idle || depths_[place] <= depths_[other.legs[0].costs->goal()])
        against += other.weight;
    }
    mover.weight += 2 * against;
    if (is_idle && against > 0) mover.depths = depths_.data();
  }
}

}  // namespace ccbs::lifelong

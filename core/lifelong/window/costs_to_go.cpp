#include "lifelong/window/costs_to_go.hpp"

#include <algorithm>

#include "lifelong/bucket_queue.hpp"

namespace ccbs::lifelong {

namespace {

constexpr size_t kMostBytes = size_t{1} << 30;

}  // namespace

void CostsToGo::search() {
  seconds_.assign(hops_.place_count(), kInfinity);
  headings_.assign(type_.corner_times.back() > 0 ? hops_.place_count() : 0, 0);
  BucketQueue open(2 * hops_.lanes().widest_radius() / type_.speed);
  open.push(seconds_[goal_] = 0, goal_);
  uint64_t tried = 0;
  open.drain([&](const BucketQueue::Entry* entries, size_t count) {
    for (const auto* entry = entries; entry < entries + count; ++entry) {
      const auto [cost, place] = *entry;
      if (cost > seconds_[place]) continue;
      const int first = hops_.first_in(place), end = hops_.first_in(place + 1);
      tried += end - first;
      for (int slot = first; slot < end; ++slot) {
        const HopId id = hops_.incoming(slot);
        const Hop& hop = hops_[id];
        if (seconds_[hop.from] <= cost) continue;
        const float further = from(place, hop.heading) + durations_[id] + guidance_.surcharge(id);
        if (further >= seconds_[hop.from]) continue;
        if (!headings_.empty()) headings_[hop.from] = hop.heading / kRadiansPerStep;
        open.push(seconds_[hop.from] = further, hop.from);
      }
    }
  });
  hops_.lanes().clock().count(Work::kHopTried, tried);
}

HopId CostsToGo::next_hop(PlaceId place) const {
  HopId best = kNone;
  float least = kInfinity;
  for (HopId id = hops_.first_out(place); id < hops_.first_out(place + 1); ++id) {
    const Hop& hop = hops_[id];
    if (seconds_[hop.to] >= seconds_[place]) continue;
    const float cost = durations_[id] + guidance_.surcharge(id) + from(hop.to, hop.heading);
    if (cost < least) least = cost, best = id;
  }
  return best;
}

CostsToGo::Way CostsToGo::way_from(PlaceId place, float most_seconds) const {
  Way way{place, 0};
  uint64_t count = 0;
  for (HopId hop, before = kNone; way.seconds < most_seconds && (hop = next_hop(way.end)) != kNone;
       before = hop, ++count) {
    if (before != kNone)
      way.seconds += type_.corner_time(hops_[before].heading, hops_[hop].heading);
    way = {hops_[hop].to, way.seconds + durations_[hop]};
  }
  hops_.lanes().clock().count(Work::kHopTried, 4 * count);
  return way;
}

void CostsCache::outdate(const RobotType& type) {
  if (!numbers_.count(&type)) return;
  OfType& known = types_[numbers_.at(&type)];
  known.durations.clear();
  for (auto& [goal, entry] : known.entries) entry.is_outdated = true;
}

CostsCache::OfType& CostsCache::of_type(const RobotType& type) {
  const auto [number, is_new] = numbers_.try_emplace(&type, types_.size());
  if (is_new) types_.push_back({&type});
  OfType& known = types_[number->second];
  if (known.durations.empty()) known.durations = hops_.durations(type);
  return known;
}

const std::vector<float>& CostsCache::durations(const RobotType& type) {
  return of_type(type).durations;
}

void CostsCache::begin_round(double seconds) {
  std::vector<Entry*> kept;
  for (OfType& known : types_) {
    for (auto each = known.entries.begin(); each != known.entries.end();) {
      if (each->second.used_in == round_) {
        kept.push_back(&each++->second);
      } else {
        each = known.entries.erase(each);
      }
    }
    if (!known.entries.empty()) of_type(*known.type);
  }
  entry_count_ = kept.size(), ++round_;
  std::stable_sort(kept.begin(), kept.end(),
                   [](const Entry* a, const Entry* b) { return a->made_in < b->made_in; });
  const WorkClock& clock = hops_.lanes().clock();
  const double deadline = clock.now() + seconds;
  for (auto entry = kept.begin(); entry != kept.end() && clock.now() < deadline; ++entry)
    search(**entry);
}

const CostsToGo* CostsCache::between(PlaceId start, PlaceId goal, const RobotType& type,
                                     bool may_search) {
  OfType& known = of_type(type);
  auto found = known.entries.find(goal);
  if (found == known.entries.end()) {
    const size_t bytes = entry_count_ * hops_.place_count() * (sizeof(float) + sizeof(int8_t));
    if (!may_search || bytes > kMostBytes) return nullptr;
    const CostsToGo costs(hops_, guidance_, goal, type, known.durations);
    found = known.entries.emplace(goal, Entry{costs, 0, 0, false}).first;
    search(found->second), ++entry_count_;
  }
  Entry& entry = found->second;
  entry.used_in = round_;
  if (entry.is_outdated &&
      (entry.costs.from(start) == kInfinity || entry.costs.way_from(start).end != goal)) {
    if (!may_search) return nullptr;
    search(entry);
  }
  return &entry.costs;
}

void CostsCache::search(Entry& entry) {
  entry.costs.search();
  entry.made_in = round_, entry.is_outdated = false;
}

}  // namespace ccbs::lifelong

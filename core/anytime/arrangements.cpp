#include "anytime/arrangements.hpp"

namespace ccbs::anytime {
namespace {

// Ten agents have more arrangements than the capacity, so this only ends a search that it would.
constexpr size_t kMostPlaces = 10 * Arrangements::kCapacity;
constexpr size_t kBuckets = 1 << 17;

}  // namespace

Arrangements::Arrangements(const Instance& instance, Effort& effort, std::vector<int> group)
    : instance_(instance),
      graph_(*instance.graph),
      effort_(effort),
      group_(std::move(group)),
      fixed_(instance, effort),
      buckets_(kBuckets, kNone) {
  effort_.spend(kBuckets / 64);
  for (const FixedLeg& leg : instance.fixed) settled_ = std::max(settled_, leg.start);
  // Pages that are never used cost nothing, and the arrays never move.
  states_.reserve(kCapacity);
  places_.reserve(kMostPlaces + group_.size());
  uint64_t hash = 0;
  for (int member = 0; member < group_size(); ++member) {
    hash ^= hash_of(member, agent(member).start);
  }
  states_.push_back({hash, kNone, kNone, kNone, kNone});
  buckets_[hash % kBuckets] = 0;
}

const VertexId* Arrangements::places(int32_t index) {
  State& state = states_[index];
  if (state.first_place == kNone) {
    state.first_place = places_.size();
    for (int member = 0; member < group_size(); ++member) places_.push_back(place(state, member));
    overflowed_ |= places_.size() > kMostPlaces;
  }
  return &places_[state.first_place];
}

bool Arrangements::all_home(int32_t index) const {
  for (int member = 0; member < group_size(); ++member) {
    if (place(states_[index], member) != agent(member).goal) return false;
  }
  return true;
}

double Arrangements::time_left(int32_t index) const {
  double left = 0;
  for (int member = 0; member < group_size(); ++member) {
    left += (*agent(member).time_to_goal)[place(states_[index], member)];
  }
  return left;
}

int Arrangements::obstacle(const VertexId* places, int member, ArcId id) {
  effort_.spend(1 + group_.size() / 16);
  const Agent& mover = agent(member);
  const Arc& arc = graph_.arc(id);
  if (!mover.may_use(id, arc) || (*mover.time_to_goal)[arc.to] == kInfinity) return member;
  if (!instance_.fixed.empty()) {
    const Motion move = instance_.motion(mover, id);
    if (fixed_.next_departure(move, mover.radius, settled_, settled_, nullptr).end > settled_) {
      return member;
    }
  }
  const auto [from, to] = graph_.segment(id);
  for (int other = 0; other < group_size(); ++other) {
    const double reach = instance_.conflict_reach(mover.radius, agent(other).radius);
    if (other != member &&
        squared_distance(graph_.position(places[other]), from, to) < reach * reach) {
      return other;
    }
  }
  return kNone;
}

int32_t Arrangements::after(int32_t index, int member, ArcId id) {
  effort_.spend(2);
  const Arc& arc = graph_.arc(id);
  const uint64_t hash = states_[index].hash ^ hash_of(member, arc.from) ^ hash_of(member, arc.to);
  int32_t& bucket = buckets_[hash % kBuckets];
  const State next{hash, index, member, id, bucket};
  for (int32_t known = bucket; known != kNone; known = states_[known].next_in_bucket) {
    if (states_[known].hash != hash) continue;
    int same = 0;
    while (same < group_size() && place(states_[known], same) == place(next, same)) ++same;
    if (same == group_size()) return known;
  }
  if (states_.size() == kCapacity) {
    overflowed_ = true;
    return index;
  }
  states_.push_back(next);
  return bucket = count() - 1;
}

std::vector<OrderedMove> Arrangements::turns_to(int32_t index) const {
  std::vector<OrderedMove> turns;
  for (; index != 0; index = states_[index].parent) {
    turns.push_back({group_[states_[index].member], states_[index].arc});
  }
  std::reverse(turns.begin(), turns.end());
  return turns;
}

VertexId Arrangements::place(const State& state, int member) const {
  if (state.parent == kNone) return agent(member).start;
  if (member == state.member) return graph_.arc(state.arc).to;
  return places_[states_[state.parent].first_place + member];
}

}  // namespace ccbs::anytime

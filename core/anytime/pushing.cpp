#include "anytime/pushing.hpp"

namespace ccbs::anytime {
namespace {

// Bounds the recursion, and the time to look through the claims.
constexpr size_t kMostClaims = 256;

}  // namespace

Pushing::Pushing(const Instance& instance, Configuration& configuration, const DeadEnds& dead_ends,
                 const ThroughLanes& through_lanes, Effort& effort, Random& random)
    : instance_(instance),
      graph_(*instance.graph),
      configuration_(configuration),
      dead_ends_(dead_ends),
      through_lanes_(through_lanes),
      effort_(effort),
      random_(random),
      pinned_in_(instance.agents.size()),
      pushed_in_(instance.agents.size()),
      reached_in_(graph_.vertex_count()) {}

bool Pushing::drive(int agent, ArcId id) {
  pushed_in_[agent] = ++drive_round_;
  claims_.assign(1, {agent, id});
  return drive_claimed(agent, 0);
}

// Drives the arcs that are claimed from `first_claim` on, and drops those claims.
bool Pushing::drive_claimed(int agent, size_t first_claim) {
  effort_.spend();
  const size_t moves_before = configuration_.moves().size(), end = claims_.size();
  bool clear = true;
  for (size_t claim = first_claim; clear && claim < end; ++claim) {
    const ArcId id = claims_[claim].arc;
    for (int other; clear && (other = configuration_.find_blocker(agent, id)) != kNone;) {
      clear = end < kMostClaims && !is_barred(agent, id) && push(other);
    }
  }
  if (!clear) configuration_.undo_to(moves_before);
  for (size_t claim = first_claim; clear && claim < end; ++claim) {
    configuration_.move(agent, claims_[claim].arc);
  }
  claims_.resize(first_claim);
  return clear;
}

bool Pushing::push(int agent) {
  pushed_in_[agent] = drive_round_;
  const size_t first = ways_.size();
  list_ways_out(agent, first);
  bool moved = false;
  while (!moved) {
    const auto best = std::min_element(ways_.begin() + first, ways_.end(),
                                       [](const Way& a, const Way& b) { return a.rank < b.rank; });
    if (best == ways_.end() || best->rank == kInfinity) break;
    best->rank = kInfinity;
    const size_t first_claim = claims_.size();
    for (int32_t way = best - ways_.begin(); way != kNone; way = ways_[way].parent) {
      claims_.push_back({agent, ways_[way].arc});
    }
    std::reverse(claims_.begin() + first_claim, claims_.end());
    moved = drive_claimed(agent, first_claim);
  }
  ways_.resize(first);
  return moved;
}

// Breadth first through the claimed vertices. Ways that end on one have an infinite rank.
void Pushing::list_ways_out(int agent, size_t first) {
  const Agent& driver = instance_.agents[agent];
  const auto extend = [&](VertexId from, double time, int32_t parent) {
    effort_.spend(1 + claims_.size() / 8);
    for (ArcId id = graph_.first_out(from); id < graph_.first_out(from + 1); ++id) {
      const Arc& arc = graph_.arc(id);
      if (reached_in_[arc.to] == search_round_ || !configuration_.is_open(agent, id) ||
          is_barred(agent, id)) {
        continue;
      }
      reached_in_[arc.to] = search_round_;
      Way& way = ways_.emplace_back(Way{time + driver.duration(arc), kInfinity, id, parent});
      if (!is_claimed(agent, arc.to)) way.rank = rank(agent, way);
    }
  };
  reached_in_[configuration_.vertex_of(agent)] = ++search_round_;
  extend(configuration_.vertex_of(agent), 0, kNone);
  for (size_t way = first; way < ways_.size(); ++way) {
    if (ways_[way].rank == kInfinity) extend(graph_.arc(ways_[way].arc).to, ways_[way].time, way);
  }
}

// The time home by that way, and more if it leaves the agent in somebody's way.
double Pushing::rank(int agent, const Way& way) {
  // In units of the time that the way takes.
  constexpr double kNoise = 0.01, kPushesOn = 0.3, kAheadOfPusher = 0.6, kUnwanted = 8;
  const VertexId end = graph_.arc(way.arc).to;
  const auto [pusher, claimed] = claims_.back();
  const DistanceTable& pushers = *instance_.agents[pusher].time_to_goal;
  double extra = kNoise * random_.fraction();
  if (pushers[end] < pushers[graph_.arc(claimed).to]) extra += kAheadOfPusher;
  if (configuration_.find_blocker(agent, way.arc) != kNone) extra += kPushesOn;
  if (dead_ends_.is_out_of_turn(agent, end) || through_lanes_.enters_against_traffic(way.arc) ||
      std::count(to_keep_free.begin(), to_keep_free.end(), end) > 0) {
    extra += kUnwanted;
  }
  return (*instance_.agents[agent].time_to_goal)[end] + way.time * (1 + extra);
}

bool Pushing::is_claimed(int agent, VertexId vertex) const {
  return std::any_of(claims_.rbegin(), claims_.rend(), [&](const OrderedMove& claim) {
    return configuration_.hits(claim.agent, claim.arc, agent, vertex);
  });
}

// Whether the agent would hit one that can't be pushed.
bool Pushing::is_barred(int agent, ArcId id) {
  return configuration_.find_blocker(agent, id, [this](int other) {
    return is_pinned(other) || pushed_in_[other] == drive_round_;
  }) != kNone;
}

}  // namespace ccbs::anytime

#include "anytime/earliest_times.hpp"

#include <utility>

#include "anytime/reservation_table.hpp"

namespace ccbs::anytime {
namespace {

// The legs that have their times already, listed by the cells that they come near.
class TimedLegs {
 public:
  TimedLegs(const Instance& instance, size_t count, Effort& effort)
      : instance_(instance),
        effort_(effort),
        grid_(instance, effort),
        latest_(grid_.count(), kNone) {
    constexpr size_t kUsualCells = 8;  // near a leg
    legs_.reserve(count);
    visits_.reserve(kUsualCells * count);
  }

  void add(const FixedLeg& leg, int owner) {
    const int32_t index = legs_.size();
    legs_.emplace_back(leg, owner);
    grid_.cells_near(leg, [&](int cell, Interval during) {
      effort_.spend();
      // Linked by their ends, which mostly come in order.
      Visit& visit = visits_.emplace_back(Visit{leg.start + during.end, index, kNone});
      int32_t* link = &latest_[cell];
      while (*link != kNone && visits_[*link].end > visit.end) link = &visits_[*link].earlier;
      visit.earlier = std::exchange(*link, visits_.size() - 1);
    });
  }

  // The first time from `start` on at which the move passes behind all legs of others.
  double pass_behind(ArcId id, const Motion& move, int agent, double start) {
    const double radius = instance_.agents[agent].radius;
    grid_.cells_along(id, [&](int cell, Interval share) {
      for (int32_t index = latest_[cell]; index != kNone; index = visits_[index].earlier) {
        const Visit& visit = visits_[index];
        if (visit.end <= start + share.begin * move.duration) break;
        const auto& [leg, owner] = legs_[visit.leg];
        if (owner == agent) continue;
        effort_.spend();
        const double reach = instance_.reach(radius, leg.radius);
        start = std::max(start, leg.start + unsafe_offsets(move, leg.motion, reach).end);
      }
    });
    return start;
  }

 private:
  struct Visit {
    double end;
    int32_t leg;
    int32_t earlier;  // in the same cell
  };

  const Instance& instance_;
  Effort& effort_;
  const CellGrid grid_;
  std::vector<int32_t> latest_;  // by cell
  std::vector<Visit> visits_;
  std::vector<std::pair<FixedLeg, int>> legs_;  // with their owners
};

// When each zone is free for good, by the moves that have their times already.
class FreeZones {
 public:
  explicit FreeZones(const Instance& instance) : zones_(instance.zones.get()) {
    if (!zones_) return;
    free_from_.resize(zones_->count);
    for (const Stay& stay : zones_->fixed) hold(stay.zone, stay.end);
  }

  // The first time from `start` on at which the move enters only free zones.
  double wait(ArcId id, double duration, double start) const {
    if (!zones_) return start;
    for (const ZoneSpan& span : zones_->along(id)) {
      if (span.enters) start = std::max(start, free_from_[span.zone] - span.begin * duration);
    }
    return start;
  }

  void add(ArcId id, double duration, double start) {
    if (!zones_) return;
    for (const ZoneSpan& span : zones_->along(id)) hold(span.zone, start + span.end * duration);
  }

 private:
  void hold(int zone, double until) {
    free_from_[zone] = std::max(free_from_[zone], until + kZoneGap);
  }

  const Zones* zones_;
  std::vector<double> free_from_;
};

}  // namespace

// Two moves are safe since the later in the order passes behind the earlier. That covers waits too:
// a move that comes near a waiting agent is either before its move there or after its move away.
std::vector<Route> earliest_times(const Instance& instance, const std::vector<OrderedMove>& moves,
                                  Effort& effort) {
  TimedLegs timed(instance, instance.fixed.size() + moves.size(), effort);
  std::vector<FixedLeg> passing;
  for (const FixedLeg& leg : instance.fixed) {
    if (leg.motion.duration < kInfinity) passing.push_back(leg);
  }
  std::sort(passing.begin(), passing.end(), [&effort](const FixedLeg& a, const FixedLeg& b) {
    effort.spend();
    return a.start + a.motion.duration < b.start + b.motion.duration;
  });
  for (const FixedLeg& leg : passing) timed.add(leg, kNone);

  FreeZones zones(instance);
  std::vector<Route> routes(instance.agents.size());
  for (const auto& [mover, arc] : moves) {
    const Agent& agent = instance.agents[mover];
    const Motion move = instance.motion(agent, arc);
    const double ready = std::max(agent.start_time, instance.arrival(agent, routes[mover]));
    const double start = timed.pass_behind(arc, move, mover, zones.wait(arc, move.duration, ready));
    zones.add(arc, move.duration, start);
    routes[mover].push_back({arc, start});
    timed.add({move, start, agent.radius}, mover);
  }
  return routes;
}

std::vector<int> agents_hit_at_their_starts(const Instance& instance,
                                            const std::vector<Route>& routes, Effort& effort) {
  std::vector<int> hit;
  if (instance.fixed.empty()) return hit;
  ReservationTable fixed(instance, effort);
  for (size_t index = 0; index < routes.size(); ++index) {
    const Agent& agent = instance.agents[index];
    const double leaves = routes[index].empty() ? kInfinity : routes[index].front().start;
    if (fixed.next_unsafe(agent.start, agent.radius, 0, nullptr).begin < leaves)
      hit.push_back(index);
  }
  return hit;
}

}  // namespace ccbs::anytime

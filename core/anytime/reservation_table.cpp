#include "anytime/reservation_table.hpp"

namespace ccbs::anytime {
namespace {

// Legs this close in time (seconds) follow each other without a break.
constexpr double kSameTime = 1e-9;
// An arrival this far (seconds) inside an unsafe interval is no matter of tolerances.
constexpr double kWellInside = 1e-3;

// The same as `collide`, without its branches: most legs that are looked at miss, unpredictably.
bool meets(const Motion& move, double start, const FixedLeg& leg, double reach) {
  const double from = std::max(start, leg.start);
  const double span = std::min(start + move.duration, leg.start + leg.motion.duration) - from;
  const Vec offset = move.at(from - start) - leg.motion.at(from - leg.start);
  const Vec closing = move.velocity - leg.motion.velocity;
  const double unbounded = -dot(offset, closing) / (dot(closing, closing) + 1e-300);
  const Vec nearest = offset + closing * std::min(span, (unbounded + std::abs(unbounded)) / 2);
  return (dot(nearest, nearest) < reach * reach) & (span >= 0);
}

// The number of leading items that are `before`. It has no branch to mispredict.
template <typename Item, typename Before>
size_t count_before(const std::vector<Item>& items, Before before) {
  if (items.empty()) return 0;
  const Item* first = items.data();
  for (size_t count = items.size(); count > 1; count -= count / 2) {
    first += before(first[count / 2]) ? count / 2 : 0;
  }
  return first - items.data() + before(*first);
}

template <typename Visit>
void update_latest_ends(std::vector<Visit>& visits, size_t from) {
  double latest = from > 0 ? visits[from - 1].latest_end : -kInfinity;
  for (size_t i = from; i < visits.size(); ++i) {
    visits[i].latest_end = latest = std::max(latest, visits[i].end);
  }
}

UnsafeInterval unsafe_during(const ZoneTable::Entry& stay) {
  return {stay.unsafe(), stay.owner, stay.end == kInfinity ? stay.begin : kInfinity};
}

}  // namespace

ReservationTable::ReservationTable(const Instance& instance, Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      effort_(effort),
      grid_(instance, effort),
      cells_(grid_.count()),
      zones_(instance),
      legs_(instance.agents.size()),
      visited_(instance.agents.size()),
      newest_visit_(grid_.count(), kNone) {
  fixed_.reserve(instance.fixed.size());
  for (const FixedLeg& leg : instance.fixed) {
    effort_.spend();
    fixed_.push_back({leg, kNone});
  }
  // In this order, each one joins the end of its lists.
  std::sort(fixed_.begin(), fixed_.end(), [this](const Leg& a, const Leg& b) {
    effort_.spend();
    return a.start < b.start;
  });
  for (const Leg& leg : fixed_) insert(&leg, &leg + 1, nullptr);
}

void ReservationTable::reserve(int agent, const Route& route) {
  release(agent);
  std::vector<Leg>& legs = legs_[agent];
  cut_into_legs(agent, route, legs);
  zones_.set(agent, stays_of(instance_, agent, route));
  insert(legs.data(), legs.data() + legs.size(), &visited_[agent]);
}

void ReservationTable::hold_start(int agent, double until) {
  release(agent);
  std::vector<Leg>& legs = legs_[agent];
  add_wait_at_start(agent, until, legs);
  insert(legs.data(), legs.data() + legs.size(), &visited_[agent]);
  std::vector<Stay> stays = stays_of(instance_, agent, {});
  for (Stay& stay : stays) stay.end = until;
  zones_.set(agent, std::move(stays));
}

void ReservationTable::release(int agent) {
  std::vector<Leg>& legs = legs_[agent];
  const auto is_own = [&legs](const Visit& visit) {
    const std::less<const Leg*> precedes;
    return !precedes(visit.legs, legs.data()) && precedes(visit.legs, legs.data() + legs.size());
  };
  effort_.spend(1 + visited_[agent].size());
  for (const int32_t cell : visited_[agent]) {
    auto& [passing, resting] = cells_[cell];
    const auto found = std::find_if(passing.begin(), passing.end(), is_own);
    if (found == passing.end()) {
      resting.erase(std::find_if(resting.begin(), resting.end(), is_own));
    } else {
      const size_t place = found - passing.begin();
      passing.erase(found);
      update_latest_ends(passing, place);
    }
  }
  visited_[agent].clear();
  zones_.set(agent, {});
  legs.clear();
}

void ReservationTable::add_wait_at_start(int agent, double until, std::vector<Leg>& legs) const {
  const Agent& robot = instance_.agents[agent];
  const Vec place = instance_.graph->position(robot.start);
  const double ready = robot.start_time;
  if (ready > 0) legs.push_back({{{place, {}, ready}, 0, robot.radius}, kNone});
  if (until > ready) legs.push_back({{{place, {}, until - ready}, ready, robot.radius}, agent});
}

// A straight run over several arcs becomes one leg.
void ReservationTable::cut_into_legs(int agent, const Route& route, std::vector<Leg>& legs) const {
  const Agent& driver = instance_.agents[agent];
  const Graph& graph = *instance_.graph;
  legs.clear();
  const auto add = [&](const Motion& motion, double start) {
    if (motion.duration > 0) legs.push_back({{motion, start, driver.radius}, agent});
  };
  VertexId at = driver.start;
  double now = driver.start_time;
  add_wait_at_start(agent, now, legs);
  for (const auto& [arc, start] : route) {
    add({graph.position(at), {}, start - now}, now);
    const Motion move = instance_.motion(driver, arc);
    if (!legs.empty() && legs.back().motion.velocity.x == move.velocity.x &&
        legs.back().motion.velocity.y == move.velocity.y) {
      legs.back().motion.duration = start + move.duration - legs.back().start;
    } else {
      add(move, start);
    }
    at = graph.arc(arc).to;
    now = start + move.duration;
  }
  add({graph.position(at), {}, kInfinity}, now);
}

void ReservationTable::insert(const Leg* first, const Leg* end, std::vector<int32_t>* cells) {
  new_visits_.clear();
  for (const Leg* leg = first; leg != end; ++leg) {
    grid_.cells_near(*leg, [&](int cell, Interval during) {
      const Interval inside = grid_.fills(*leg, cell);
      const Interval filled{leg->start + inside.begin, leg->start + inside.end};
      const Visit next{
          leg->start + during.begin, leg->start + during.end, 0, filled, leg, 1, leg->owner};
      if (newest_visit_[cell] != kNone && during.begin == 0 && during.end < kInfinity) {
        Visit& visit = new_visits_[newest_visit_[cell]].second;
        if (visit.legs + visit.leg_count == leg && visit.owner == leg->owner) {
          ++visit.leg_count;
          visit.end = next.end;
          if (visit.filled.empty()) visit.filled = filled;
          if (inside.begin == 0 && visit.filled.end >= leg->start - kSameTime) {
            visit.filled.end = filled.end;
          }
          return;
        }
      }
      newest_visit_[cell] = new_visits_.size();
      new_visits_.emplace_back(cell, next);
    });
  }
  for (const auto& [cell, visit] : new_visits_) {
    newest_visit_[cell] = kNone;
    if (cells) cells->push_back(cell);
    if (visit.end == kInfinity) {
      cells_[cell].resting.push_back(visit);
      continue;
    }
    std::vector<Visit>& visits = cells_[cell].passing;
    const size_t place = count_before(
        visits, [begin = visit.begin](const Visit& other) { return other.begin <= begin; });
    visits.insert(visits.begin() + place, visit);
    update_latest_ends(visits, place);
  }
  effort_.spend(1 + (end - first) + 2 * new_visits_.size());
}

template <typename Look>
void ReservationTable::scan(int cell, double from, const double& until, Look look) {
  const auto& [passing, resting] = cells_[cell];
  const auto is_over = [from](const Visit& visit) { return visit.latest_end < from; };
  const Visit *visit = passing.data() + count_before(passing, is_over),
              *end = passing.data() + passing.size();
  for (; visit != end && visit->begin <= until; ++visit) {
    if (visit->end >= from) look(*visit);
  }
  for (const Visit& rest : resting) {
    if (rest.begin <= until) look(rest);
  }
}

template <typename Look>
void ReservationTable::scan_zones(VertexId vertex, double time, Look look) const {
  if (!instance_.zones) return;
  for (const int zone : instance_.zones->at(vertex)) {
    for (const ZoneTable::Entry& stay : zones_.in(zone)) {
      if (stay.entered && stay.end + kLeastZoneGap > time) look(unsafe_during(stay));
    }
  }
}

// A robot that is in a zone from the start bars only the ways into it.
UnsafeInterval ReservationTable::wait_for_zones(ArcId id, double duration, double earliest,
                                                const Displaced* displaced) const {
  for (const auto& [zone, begin, end, enters] : instance_.zones->along(id)) {
    const Stay own{zone, earliest + begin * duration, earliest + end * duration, enters};
    for (const ZoneTable::Entry& stay : zones_.in(zone)) {
      if (!stay.conflicts_with(own) || contains(displaced, stay.owner)) continue;
      const UnsafeInterval unsafe = unsafe_during(stay);
      return {{earliest, unsafe.end - begin * duration}, unsafe.owner, unsafe.resting_since};
    }
  }
  return {{earliest, earliest}};
}

UnsafeInterval ReservationTable::next_departure(ArcId id, double duration, double radius,
                                                double earliest, double latest,
                                                const Displaced* displaced) {
  UnsafeInterval delay{{earliest, earliest}};
  double& start = delay.end;
  // A standing disk is safe by its vertex's interval, and an arc of no length leads nowhere else.
  if (duration == 0) return delay;
  effort_.spend();
  if (instance_.zones) delay = wait_for_zones(id, duration, earliest, displaced);
  if (start > earliest) return delay;

  // Most delays show without any geometry: the far end is taken.
  double arrival = earliest + duration;
  scan(grid_.cell_of(graph_.arc(id).to), arrival, arrival, [&](const Visit& visit) {
    if (arrival < visit.filled.begin + kWellInside || arrival > visit.filled.end - kWellInside ||
        contains(displaced, visit.owner)) {
      return;
    }
    if (start == earliest) delay = {delay, visit.owner, visit.legs->resting_since()};
    start = visit.filled.end - duration;
    arrival = start > latest ? -kInfinity : visit.filled.end;
  });
  if (start > earliest) return delay;

  const auto [from, to] = graph_.segment(id);
  const Motion move = Motion::between(from, to, duration);
  const auto give_way = [&](const Visit& visit) {
    if (contains(displaced, visit.owner)) return;
    const double conflict_reach = instance_.conflict_reach(radius, visit.legs->radius);
    for (const Leg *leg = visit.legs, *end = leg + visit.leg_count; leg != end; ++leg) {
      if (!meets(move, start, *leg, conflict_reach)) continue;
      effort_.spend();
      if (start == earliest) delay = {delay, leg->owner, leg->resting_since()};
      const double reach = instance_.reach(radius, leg->radius);
      const double offset =
          dot(leg->motion.velocity, leg->motion.velocity) == 0
              ? leg->motion.duration - chord(move, leg->motion.origin, reach).begin
              : unsafe_offsets(move, leg->motion, reach).end;
      start = std::max(start, leg->start + offset);
      if (start == kInfinity) return;
    }
  };
  grid_.cells_along(id, [&](int cell, Interval share) {
    if (start > earliest) return;
    scan(cell, earliest + share.begin * duration, earliest + share.end * duration, give_way);
  });
  return delay;
}

UnsafeInterval ReservationTable::unsafe_at(const Leg& leg, Vec point, double radius,
                                           double after) const {
  const Interval conflict = chord(leg.motion, point, instance_.conflict_reach(radius, leg.radius));
  if (leg.start + conflict.end <= after) return {};
  const Interval unsafe = chord(leg.motion, point, instance_.reach(radius, leg.radius));
  return {{leg.start + unsafe.begin, leg.start + unsafe.end}, leg.owner, leg.resting_since()};
}

UnsafeInterval ReservationTable::next_unsafe(VertexId vertex, double radius, double time,
                                             const Displaced* displaced) {
  UnsafeInterval first{{kInfinity, kInfinity}};
  const Vec point = graph_.position(vertex);
  effort_.spend();
  scan(grid_.cell_of(vertex), time, first.begin, [&](const Visit& visit) {
    if (contains(displaced, visit.owner)) return;
    for (const Leg *leg = visit.legs, *end = leg + visit.leg_count;
         leg != end && leg->start < first.begin; ++leg) {
      const UnsafeInterval unsafe = unsafe_at(*leg, point, radius, time);
      if (unsafe.begin >= first.begin) continue;
      first = unsafe;
      if (visit.filled.surrounds(first.end)) first.end = visit.filled.end;
      return;
    }
  });
  scan_zones(vertex, time, [&](const UnsafeInterval& unsafe) {
    if (unsafe.begin < first.begin && !contains(displaced, unsafe.owner)) first = unsafe;
  });
  return first;
}

void ReservationTable::find_unsafe(VertexId vertex, double radius, double time,
                                   std::vector<UnsafeInterval>& found) {
  found.clear();
  scan(grid_.cell_of(vertex), time, kInfinity, [&](const Visit& visit) {
    effort_.spend();
    for (const Leg *leg = visit.legs, *end = leg + visit.leg_count; leg != end; ++leg) {
      const UnsafeInterval unsafe = unsafe_at(*leg, graph_.position(vertex), radius, time);
      if (unsafe.end > time) found.push_back(unsafe);
    }
  });
  scan_zones(vertex, time, [&](const UnsafeInterval& unsafe) { found.push_back(unsafe); });
  std::stable_sort(found.begin(), found.end(),
                   [](const UnsafeInterval& a, const UnsafeInterval& b) { return a.end > b.end; });
}

void ReservationTable::find_in_the_way(int agent, const Route& route, std::vector<int>& found) {
  const Agent& driver = instance_.agents[agent];
  const auto look = [&](const Motion& motion, double start, int cell, Interval during) {
    scan(cell, start + during.begin, start + during.end, [&](const Visit& visit) {
      if (visit.owner == kNone || visit.owner == agent) return;
      const double reach = instance_.conflict_reach(driver.radius, visit.legs->radius);
      const auto hits = [&](const Leg& leg) {
        return collide(motion, start, leg.motion, leg.start, reach);
      };
      if (std::any_of(visit.legs, visit.legs + visit.leg_count, hits) &&
          std::find(found.begin(), found.end(), visit.owner) == found.end()) {
        found.push_back(visit.owner);
      }
    });
  };
  const auto wait = [&](VertexId vertex, double from, double until) {
    if (until <= from) return;
    const Motion standing{graph_.position(vertex), {}, until - from};
    look(standing, from, grid_.cell_of(vertex), {0, standing.duration});
  };
  effort_.spend(1 + route.size());
  double now = 0;
  for (const Move& step : route) {
    wait(graph_.arc(step.arc).from, now, step.start);
    const Motion move = instance_.motion(driver, step.arc);
    grid_.cells_along(step.arc, [&](int cell, Interval share) {
      look(move, step.start, cell, {share.begin * move.duration, share.end * move.duration});
    });
    now = step.start + move.duration;
  }
  wait(driver.goal, now, kInfinity);
  for (const Stay& own : stays_of(instance_, agent, route)) {
    for (const ZoneTable::Entry& stay : zones_.in(own.zone)) {
      if (stay.owner != kNone && stay.owner != agent && stay.conflicts_with(own) &&
          std::find(found.begin(), found.end(), stay.owner) == found.end()) {
        found.push_back(stay.owner);
      }
    }
  }
}

}  // namespace ccbs::anytime

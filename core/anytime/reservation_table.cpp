#include "anytime/reservation_table.hpp"

namespace ccbs::anytime {
namespace {

// Cells overlap by this much (metres), so that rounding loses nothing between two of them.
constexpr double kCellOverlap = 1e-6;

double largest_radius(const Instance& instance) {
  double largest = 0;
  for (const Agent& agent : instance.agents) largest = std::max(largest, agent.radius);
  return largest;
}

// Cells are wider than any agent, and so wide that the fixed legs cross only a few million in all.
double least_cell_size(const Instance& instance, double largest_radius) {
  constexpr double kMostCrossings = 2e6;
  double length = 0, area = 0;
  for (const auto& [motion, start, radius] : instance.fixed) {
    const double driven = motion.duration < kInfinity ? norm(motion.velocity) * motion.duration : 0;
    const double width = 2 * instance.reach(radius, largest_radius);
    length += driven;
    area += (driven + width) * width;
  }
  return std::max({2 * largest_radius + instance.margin, length / kMostCrossings,
                   std::sqrt(area / kMostCrossings)});
}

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

template <typename Visits>
auto first_from(Visits& visits, double time) {
  return std::partition_point(visits.begin(), visits.end(),
                              [time](const auto& visit) { return visit.begin < time; });
}

}  // namespace

ReservationTable::ReservationTable(const Instance& instance, Effort& effort)
    : instance_(instance),
      effort_(effort),
      largest_radius_(largest_radius(instance)),
      grid_(*instance.graph, least_cell_size(instance, largest_radius_)),
      cells_(grid_.count()),
      legs_(instance.agents.size()) {
  double total_pace = 0;
  for (const Agent& agent : instance.agents) total_pace += agent.pace;
  brief_limit_ = 4 * grid_.cell_size() * total_pace / instance.agents.size();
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
  insert(fixed_);
}

void ReservationTable::reserve(int agent, const Route& route) {
  release(agent);
  cut_into_legs(agent, route, legs_[agent]);
  insert(legs_[agent]);
}

void ReservationTable::hold_start(int agent, double until) {
  release(agent);
  add_wait_at_start(agent, until, legs_[agent]);
  insert(legs_[agent]);
}

void ReservationTable::release(int agent) {
  for (const Leg& leg : legs_[agent]) {
    for_each_list(leg, [](Cell& cell, const Visit& visit, bool brief) {
      auto& visits = brief ? cell.brief : cell.lasting;
      auto place = brief ? first_from(visits, visit.begin) : visits.begin();
      while (place->leg != visit.leg) ++place;
      visits.erase(place);
    });
  }
  legs_[agent].clear();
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

template <typename Change>
void ReservationTable::for_each_list(const Leg& leg, Change change) {
  const double reach = instance_.reach(leg.radius, largest_radius_) + kCellOverlap;
  uint64_t lists = 0;
  grid_.sweep(leg.motion, reach, [&](int cell, Interval during) {
    const Visit visit{leg.start + during.begin, leg.start + during.end, &leg};
    change(cells_[cell], visit, during.end - during.begin <= brief_limit_);
    ++lists;
  });
  effort_.spend(1 + lists / 2);
}

void ReservationTable::insert(const std::vector<Leg>& legs) {
  for (const Leg& leg : legs) {
    for_each_list(leg, [](Cell& cell, const Visit& visit, bool brief) {
      if (!brief) return cell.lasting.push_back(visit);
      cell.brief.insert(first_from(cell.brief, visit.begin), visit);
      cell.longest_brief = std::max(cell.longest_brief, visit.end - visit.begin);
    });
  }
}

template <typename Look>
void ReservationTable::scan(int index, double from, const double& until, Look look) {
  const Cell& cell = cells_[index];
  for (const Visit& visit : cell.lasting) {
    if (visit.end >= from && visit.begin <= until) look(*visit.leg);
  }
  const auto first = first_from(cell.brief, from - cell.longest_brief);
  auto visit = first;
  for (; visit != cell.brief.end() && visit->begin <= until; ++visit) {
    if (visit->end >= from) look(*visit->leg);
  }
  effort_.spend((cell.lasting.size() + (visit - first) + 4) / 8);
}

UnsafeInterval ReservationTable::next_departure(const Motion& move, double radius, double earliest,
                                                double latest, const Displaced* displaced) {
  UnsafeInterval delay{{earliest, earliest}};
  double& start = delay.end;
  const auto give_way = [&](const Leg& leg) {
    const double conflict_reach = instance_.conflict_reach(radius, leg.radius);
    if (!meets(move, start, leg, conflict_reach) || contains(displaced, leg.owner)) return;
    if (start == earliest) delay = {delay, leg.owner, leg.resting_since()};
    const double reach = instance_.reach(radius, leg.radius);
    const double offset = dot(leg.motion.velocity, leg.motion.velocity) == 0
                              ? leg.motion.duration - chord(move, leg.motion.origin, reach).begin
                              : unsafe_offsets(move, leg.motion, reach).end;
    start = std::max(start, leg.start + offset);
  };
  // A standing disk is safe by its vertex's interval, and an arc of no length leads nowhere else.
  if (move.duration == 0) return delay;
  const int cell = grid_.cell(move.origin);
  const bool one_cell = cell == grid_.cell(move.at(move.duration));
  for (double tried = -kInfinity; tried < start && start <= latest && start < kInfinity;) {
    tried = start;
    const auto look_in = [&](int index, Interval during) {
      if (start == tried) scan(index, tried + during.begin, tried + during.end, give_way);
    };
    if (one_cell) {
      look_in(cell, {0, move.duration});
    } else {
      grid_.sweep(move, kCellOverlap, look_in);
    }
  }
  return delay;
}

UnsafeInterval ReservationTable::unsafe_at(const Leg& leg, Vec point, double radius,
                                           double after) const {
  const Interval conflict = chord(leg.motion, point, instance_.conflict_reach(radius, leg.radius));
  if (leg.start + conflict.end <= after) return {};
  const Interval unsafe = chord(leg.motion, point, instance_.reach(radius, leg.radius));
  return {{leg.start + unsafe.begin, leg.start + unsafe.end}, leg.owner, leg.resting_since()};
}

UnsafeInterval ReservationTable::next_unsafe(Vec point, double radius, double time,
                                             const Displaced* displaced) {
  UnsafeInterval first{{kInfinity, kInfinity}};
  scan(grid_.cell(point), time, first.begin, [&](const Leg& leg) {
    const UnsafeInterval unsafe = unsafe_at(leg, point, radius, time);
    if (unsafe.begin < first.begin && !contains(displaced, leg.owner)) first = unsafe;
  });
  return first;
}

void ReservationTable::find_unsafe(Vec point, double radius, double time,
                                   std::vector<UnsafeInterval>& found) {
  found.clear();
  scan(grid_.cell(point), time, kInfinity, [&](const Leg& leg) {
    const UnsafeInterval unsafe = unsafe_at(leg, point, radius, time);
    if (unsafe.end > time) found.push_back(unsafe);
  });
  std::stable_sort(found.begin(), found.end(),
                   [](const UnsafeInterval& a, const UnsafeInterval& b) { return a.end > b.end; });
}

void ReservationTable::find_in_the_way(int agent, const Route& route, std::vector<int>& found) {
  cut_into_legs(agent, route, scratch_);
  for (const Leg& own : scratch_) {
    const auto note = [&](const Leg& leg) {
      if (leg.owner != kNone && leg.owner != agent &&
          collide(own.motion, own.start, leg.motion, leg.start,
                  instance_.conflict_reach(own.radius, leg.radius)) &&
          std::find(found.begin(), found.end(), leg.owner) == found.end()) {
        found.push_back(leg.owner);
      }
    };
    grid_.sweep(own.motion, kCellOverlap, [&](int cell, Interval during) {
      scan(cell, own.start + during.begin, own.start + during.end, note);
    });
    effort_.spend();
  }
}

}  // namespace ccbs::anytime

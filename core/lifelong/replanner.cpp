#include "lifelong/replanner.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "lifelong/make_way.hpp"

namespace ccbs::lifelong {

namespace {

constexpr double kLeastGain = 0.1;  // seconds; less is noise, and would make robots dither
constexpr size_t kLargestNeighbourhood = 10;
constexpr int kTriesForNewStop = 6;
constexpr uint64_t kExpansionsToAddStop = 60'000, kExpansionsToImprove = 10'000;
constexpr uint64_t kWorkToMakeWay = 300'000;

bool contains(const std::vector<int>& list, int value) {
  return std::find(list.begin(), list.end(), value) != list.end();
}

}  // namespace

void Replanner::set_type(size_t index, RobotType type) {
  if (index >= types_.size()) types_.resize(index + 1);
  const auto timing = [](const RobotType& kind) {
    return std::tie(kind.usable, kind.speed, kind.corner_times);
  };
  if (timing(type) != timing(types_[index])) travel_times_.outdate(index);
  types_[index] = std::move(type);
}

double Replanner::travel_time(int type_index, VertexId from, VertexId to) {
  if (from == to) return 0;
  const RobotType& kind = type(type_index);
  const auto table = travel_times_.to(to, type_index, kind);
  double least = kInfinity;
  for (ArcId arc = lanes_.graph().first_out(from); arc < lanes_.graph().first_out(from + 1);
       ++arc) {
    least =
        std::min(least, travel_times_.from({from, 0, lanes_.heading(arc), true}, to, kind, table));
  }
  return least + kind.ramp_time;
}

RoundResult Replanner::run(std::vector<Robot>& robots, const RoundSettings& settings) {
  const Deadline deadline(settings.time_limit);
  robots_ = &robots;
  settings_ = settings;
  RoundResult result{{}, {}, std::vector<int>(robots.size(), kNone), true};
  drop_closed_moves();
  retime();
  add_stops(result, deadline);
  improve(deadline);
  result.dependencies = schedule_in_order(robots, lanes_, settings.headway);
  return result;
}

// All beyond the claim goes: a robot that drove on up to the closure might not get back out.
void Replanner::drop_closed_moves() {
  for (Robot& robot : *robots_) {
    auto& [moves, visits, cost] = robot.itinerary;
    const auto closed = [&](const Move& move) { return !robot.type->usable[move.arc]; };
    const bool held = robot.stays && robot.stops.empty();
    if (held || std::any_of(moves.begin() + robot.claimed, moves.end(), closed)) {
      moves.resize(robot.claimed);
      visits.clear();
    }
  }
}

void Replanner::retime() {
  schedule_in_order(*robots_, lanes_, settings_.headway);
  table_.reset(*robots_, settings_.headway);
  standings_.clear();
  for (const Robot& robot : *robots_) {
    standings_.push_back({prefix_of(robot, robot.itinerary, 0, lanes_).end.time,
                          sipp_.estimate(robot, robot.itinerary.served()),
                          {}});
  }
}

void Replanner::add_stops(RoundResult& result, const Deadline& deadline) {
  std::vector<int> waiting(robot_count());
  std::iota(waiting.begin(), waiting.end(), 0);
  // Those with nowhere to go yet come first, and among them those that have waited longest.
  std::stable_sort(waiting.begin(), waiting.end(), [&](int a, int b) {
    return std::pair(robot(a).itinerary.served(), -robot(a).weight) <
           std::pair(robot(b).itinerary.served(), -robot(b).weight);
  });
  for (const Robot& each : *robots_) result.reachable_stops.push_back(each.stops.size());
  bool tried_one = false;  // so that a round achieves something on the slowest computer too
  const auto out_of_time = [&] {
    result.finished &= !(std::exchange(tried_one, true) && deadline.passed());
    return !result.finished;
  };
  const auto served = [&](int index) { return robot(index).itinerary.served(); };
  const auto wants_more = [&](int index) { return served(index) < result.reachable_stops[index]; };
  int stranded;

  for (const int index : waiting) {
    if (!wants_more(index) || out_of_time()) continue;
    result.reachable_stops[index] = sipp_.reachable_stops(robot(index));
    while (wants_more(index) &&
           replan({index, served(index) + 1, {index}, {}, true, 2, true}, stranded)) {
    }
  }
  // In random order, so that a stop which can't be served doesn't use up every round.
  random_.shuffle(waiting.begin(), waiting.end());
  tried_one = false;
  const bool finished = std::exchange(result.finished, true);
  for (const int index : waiting) {
    const int served_before = served(index);
    while (finished && wants_more(index) && !out_of_time()) {
      const int stops = served(index) + 1;
      bool added = false;
      for (int tries = 0; !added && tries < kTriesForNewStop && !deadline.passed(); ++tries) {
        added = try_at_random(index, stops);
      }
      if (!added && !make_way_for(index, robot(index).stops[stops - 1].vertex, result)) break;
    }
    const auto must_move_on = [&] {
      return parking_cost_of(robot(index), robot(index).itinerary, lanes_) >= kNoParking;
    };
    if ((robot(index).changed || must_move_on()) &&
        (served(index) > served_before || !deadline.passed())) {
      replan({index, served(index), {index}, {}, false, 0}, stranded);
      if (must_move_on()) make_way_for(index, kNone, result);
    }
  }
  result.finished &= finished;
}

// The moves are added after all that is planned, so they delay nobody's stops.
bool Replanner::make_way_for(int index, VertexId goal, RoundResult& result) {
  MakeWay make_way(*robots_, lanes_, random_);
  const auto solution =
      make_way.solve(index, goal, goal == kNone ? kWorkToMakeWay / 10 : kWorkToMakeWay);
  if (!solution) {
    if (goal != kNone) result.blockers[index] = make_way.blocker();
    return false;
  }
  double time = 0;
  for (const Robot& each : *robots_) {
    if (!each.itinerary.moves.empty()) time = std::max(time, each.itinerary.moves.back().depart);
  }
  Itinerary& own = robot(index).itinerary;
  const int served = own.served();
  for (size_t step = 0; step <= solution->steps.size(); ++step) {
    if (goal != kNone && step == solution->steps_to_goal)
      own.visits.push_back({static_cast<int>(own.moves.size()), time});
    if (step == solution->steps.size()) break;
    const auto [mover, arc] = solution->steps[step];
    time += 1;
    robot(mover).itinerary.moves.push_back({arc, time, time});
  }
  retime();
  return own.served() > served;
}

void Replanner::improve(const Deadline& deadline) {
  const uint64_t last_expansion = sipp_.expansions() + settings_.expansions;
  std::vector<double> urges(robot_count());
  while (sipp_.expansions() < last_expansion && !deadline.passed()) {
    double total = 0;
    for (int index = 0; index < robot_count(); ++index) {
      const double urge = standings_[index].promise * std::min(excess(index), 30.0);
      urges[index] = total += urge > 3 * kLeastGain ? urge * robot(index).weight : 0;
    }
    if (total == 0) return;
    const int leader =
        std::upper_bound(urges.begin(), urges.end() - 1, random_.fraction() * total) -
        urges.begin();
    if (!try_at_random(leader, robot(leader).itinerary.served())) standings_[leader].promise *= 0.7;
  }
}

bool Replanner::try_at_random(int leader, int stops) {
  const Robot& own = robot(leader);
  const Itinerary* alone = ideal(leader, stops);
  if (stops == own.itinerary.served() && excess(leader) < kLeastGain) return false;
  Neighbourhood neighbourhood{leader, stops, {leader}, {}, true, mostly_small(6)};
  const double kind = random_.fraction();
  if (kind < 0.15) {
    neighbourhood.idle_robots_yield = false;
  } else if (kind > 0.3) {
    // Those that it would meet on its best way, or those that it waits for on its present one.
    std::vector<int> others = alone && random_.chance(0.6)
                                  ? table_.conflicts(leader, own, *alone, 0, mostly_small(10))
                                  : table_.conflicts(leader, own, own.itinerary, 0.5, 0);
    random_.shuffle(others.begin(), others.end());
    others.resize(std::min<size_t>(others.size(), 1 + random_.below(4)));
    if (kind < 0.8) {
      neighbourhood.overlooked = others;
    } else {
      neighbourhood.order.insert(neighbourhood.order.end(), others.begin(), others.end());
      random_.shuffle(neighbourhood.order.begin(), neighbourhood.order.end());
    }
  }
  // A robot that found no way out goes first in the next try, as in priority-based search.
  for (int tries = 0, stranded; tries < 3; ++tries) {
    if (replan(neighbourhood, stranded)) return true;
    auto& order = neighbourhood.order;
    if (stranded == kNone || stranded == leader || stranded == order.front()) break;
    order.erase(std::remove(order.begin(), order.end(), stranded), order.end());
    order.insert(order.begin(), stranded);
  }
  return false;
}

bool Replanner::replan(const Neighbourhood& neighbourhood, int& stranded) {
  const int leader = neighbourhood.leader;
  const bool adds_stop = neighbourhood.stops > robot(leader).itinerary.served();
  std::vector<int> order = neighbourhood.order;
  std::vector<bool> leaders_way;
  if (order.front() != leader) {
    if (const Itinerary* alone = ideal(leader, neighbourhood.stops))
      leaders_way = vertices_beside(leader, *alone);
  }
  const auto wholly_replanned = [&](int index) {
    return contains(neighbourhood.order, index) || contains(neighbourhood.overlooked, index);
  };
  std::vector<double>& visible_until = table_.visible_until;
  for (int index = 0; index < robot_count(); ++index) {
    const double from = wholly_replanned(index)           ? standings_[index].claim_end
                        : neighbourhood.idle_robots_yield ? work_ends(index)
                                                          : kInfinity;
    const bool held = robot(index).stays && robot(index).stops.empty();
    visible_until[index] = held ? kInfinity : from + settings_.headway + neighbourhood.grace;
  }

  std::vector<std::pair<int, Itinerary>> before;
  double gain = 0;
  stranded = kNone;
  for (size_t turn = 0; turn < order.size() && order.size() <= kLargestNeighbourhood; ++turn) {
    const int index = order[turn];
    const Robot& own = robot(index);
    const int served = own.itinerary.served();
    double most_gain = gain - kLeastGain;
    for (size_t later = turn + 1; later < order.size(); ++later)
      most_gain += robot(order[later]).weight * excess(order[later]);
    if (index == leader) leaders_way.clear();

    MultiGoalSipp::Query query;
    query.stops = index == leader ? neighbourhood.stops : served;
    query.kept_visits =
        (index == leader ? neighbourhood.keeps_visits : !wholly_replanned(index)) ? served : 0;
    query.cost_limit = adds_stop ? kInfinity : own.itinerary.cost + most_gain / own.weight;
    query.most_expansions = adds_stop ? kExpansionsToAddStop : kExpansionsToImprove;
    query.keep_clear = leaders_way.empty() ? nullptr : &leaders_way;
    visible_until[index] = -kInfinity;
    std::optional<Itinerary> found = sipp_.find(own, query);
    if (!found && query.kept_visits > 0 && index != leader) {
      query.kept_visits = 0;
      found = sipp_.find(own, query);
    }
    visible_until[index] = kInfinity;
    const auto puts_off_overdue_stop = [&] {
      return own.overdue && served > 0 &&
             found->visits[0].finish > own.itinerary.visits[0].finish + 1e-6;
    };
    const auto traps = [&] {
      return parking_cost_of(own, *found, lanes_) >
             parking_cost_of(own, own.itinerary, lanes_) + kTrap / 2;
    };
    if (!found || puts_off_overdue_stop() || (index != leader && traps())) {
      stranded = index;
      break;
    }
    gain += own.weight * (own.itinerary.cost - found->cost);
    for (const int other : table_.conflicts(index, own, *found)) {
      if (!contains(order, other)) order.push_back(other);
    }
    before.emplace_back(index, own.itinerary);
    adopt(index, std::move(*found));
  }

  if (before.size() < order.size() || (!adds_stop && gain < kLeastGain)) {
    for (auto& [index, itinerary] : before) adopt(index, std::move(itinerary));
    return false;
  }
  if (adds_stop) standings_[leader].least_cost = sipp_.estimate(robot(leader), neighbourhood.stops);
  for (const int index : order) standings_[index].promise = 1;
  return true;
}

const Itinerary* Replanner::ideal(int index, int stops) {
  Standing& standing = standings_[index];
  if (!standing.ideal || standing.ideal->served() != stops) {
    std::fill(table_.visible_until.begin(), table_.visible_until.end(), -kInfinity);
    standing.ideal = sipp_.find(robot(index), {0, stops, kInfinity, kExpansionsToImprove, nullptr});
  }
  if (!standing.ideal) return nullptr;
  if (stops == robot(index).itinerary.served()) standing.least_cost = standing.ideal->cost;
  return &*standing.ideal;
}

std::vector<bool> Replanner::vertices_beside(int index, const Itinerary& itinerary) const {
  std::vector<bool> beside(lanes_.resource_count());
  for (const Move& move : itinerary.moves) {
    for (const auto [id, distance] : lanes_.nearby(lanes_.edge(move.arc))) {
      if (distance < robot(index).type->radius + lanes_.widest_radius()) beside[id] = true;
    }
  }
  return beside;
}

double Replanner::excess(int index) const {
  return std::max(robot(index).itinerary.cost - standings_[index].least_cost, 0.0);
}

double Replanner::work_ends(int index) const {
  const Itinerary& itinerary = robot(index).itinerary;
  if (robot(index).stays_after(itinerary.served())) return kInfinity;
  return itinerary.visits.empty() ? standings_[index].claim_end : itinerary.visits.back().finish;
}

// Two statements, since compilers differ in which operand they would draw first.
double Replanner::mostly_small(double most) {
  const double bound = most * random_.fraction();
  return bound * random_.fraction();
}

void Replanner::adopt(int index, Itinerary itinerary) {
  robot(index).itinerary = std::move(itinerary);
  table_.update(index, robot(index));
}

}  // namespace ccbs::lifelong

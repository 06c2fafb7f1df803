#include "lifelong/replanner.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "lifelong/make_way.hpp"

namespace ccbs::lifelong {

namespace {

// Adding stops.

// A robot with nothing to do keeps its way for this long, so that it has time to step aside.
constexpr double kGraceForNewStop = 2;  // seconds
// Random neighbourhoods come before making way, whose moves wait for all that is planned.
constexpr int kTriesForNewStop = 6;
// A search that finds no way would otherwise try every safe interval of the roadmap. A new stop
// must be served, so it is worth more than an improvement.
constexpr uint64_t kExpansionsToAddStop = 60'000, kExpansionsToImprove = 10'000;
// Making way has no end of its own where there is no room, and the next round tries again. It gets
// less where no task waits for it, and a robot only stands where it should not park.
constexpr uint64_t kWorkToMakeWay = 300'000, kWorkToPark = kWorkToMakeWay / 10;

// Choosing the robot to improve, with a chance in proportion to its delay.

constexpr double kLeastGain = 0.1;  // seconds; less is noise, and would make robots dither
constexpr double kOverrunCost = 3;  // for each second by which a promise is broken
// A smaller delay is unlikely to give that gain. Once all are smaller, the round ends early.
constexpr double kLeastDelay = 3 * kLeastGain;
// A long delay counts as no more than this, so that one robot does not get all the tries.
constexpr double kMostDelay = 30;  // seconds
// Each try that gains nothing multiplies the robot's chance by this: some delays can't be helped.
constexpr double kDecayOnFailure = 0.7;

// Choosing its neighbourhood. No one kind suits every delay, so they are drawn at random.

// The shares of tries in which the robot is planned round all others as they are; in which idle
// robots yield to it; and in which some busy ones do too. In the rest, it is planned in random
// order with those busy ones, which lets it gain from going second.
constexpr double kShareAlone = 0.15, kShareIdleYield = 0.15, kShareBusyYield = 0.5;
// Its best way shows who keeps it from a shorter route, and its present way whom it waits for.
constexpr double kShareOnBestWay = 0.6;
// It may be late on its best way, so those that pass up to this much later are taken too.
constexpr double kMostLateness = 10;  // seconds
// A robot that it waits for has only just left when it comes, so the two don't quite conflict.
constexpr double kJustBefore = 0.5;  // seconds
// A short grace gains most, but a robot in a long aisle needs more to get out of the way.
constexpr double kMostGrace = 6;  // seconds
// Each robot costs a search, and one that finds no way spoils the try. So few are chosen, and a try
// is given up once these have displaced too many more.
constexpr size_t kMostNeighboursChosen = 4, kLargestNeighbourhood = 10;
// After so many orders of planning, another neighbourhood is the better bet.
constexpr int kOrdersToTry = 3;

constexpr double kRounding = 1e-6;  // seconds

bool contains(const std::vector<int>& list, int value) {
  return std::find(list.begin(), list.end(), value) != list.end();
}

}  // namespace

void Replanner::set_type(size_t index, RobotType type, std::vector<bool> passable) {
  lanes_.clock().count(Work::kArcOfType, type.usable.size());
  if (index >= types_.size()) types_.resize(index + 1);
  travel_times_.set_type(index, type);
  if (passable.empty()) type.parts = types_[index].parts;
  for (auto other = types_.begin(); other != types_.end() && !type.parts; ++other) {
    if (other->parts && other->parts->passable() == passable) type.parts = other->parts;
  }
  if (!type.parts) type.parts = std::make_shared<OneWayParts>(lanes_, std::move(passable));
  types_[index] = std::move(type);
  if (window_) window_->outdate(types_[index]);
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

RoundResult Replanner::run(std::vector<Robot>& robots, const std::vector<Bystander>& bystanders,
                           const RoundSettings& settings) {
  deadline_ = lanes_.clock().now() + settings.time_limit;
  robots_ = &robots;
  settings_ = settings;
  const std::vector<int> nobody(robots.size(), kNone);
  RoundResult result{{}, {}, nobody, nobody, {}, true};
  guard_.begin_round(robots, bystanders);
  drop_closed_moves();
  if (settings.window_effort > 0 && !robots.empty() && plan_window(result)) return result;
  for (Robot& each : robots) each.kept = 0;
  retime();
  drop_risky_moves();
  add_stops(result);
  improve();
  result.dependencies = schedule_in_order(robots, lanes_, settings.headway);
  // The replay does not trust the search, and what it has left must be safe too.
  if (!guard_.accepts_itineraries()) {
    drop_risky_moves();
    result.dependencies = schedule_in_order(robots, lanes_, settings.headway);
  }
  result.locks = guard_.accepted().locks;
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
  summaries_.clear();
  for (const Robot& robot : *robots_) {
    summaries_.push_back({prefix_of(robot, robot.itinerary, 0, lanes_).end.time,
                          sipp_.estimate(robot, robot.itinerary.served()),
                          {}});
  }
}

// After an incident, what is left of the plan may end in a jam. The claims were part of a whole
// plan, so they don't. First those at risk lose all beyond their claims, and then everybody.
void Replanner::drop_risky_moves() {
  guard_.accept_as_they_are();
  if (guard_.accepted().none()) return;
  std::vector<VertexId> claim_ends;
  for (const Robot& each : *robots_)
    claim_ends.push_back(prefix_of(each, each.itinerary, 0, lanes_).end.vertex);
  const JamGuard::Risk at_claims = guard_.risk_of(claim_ends);
  const auto is_worse = [&] {
    const JamGuard::Risk& risk = guard_.accepted();
    return risk.parts_left > 0 || risk.locks.size() > at_claims.locks.size() ||
           (at_claims.robots.empty() && !risk.robots.empty());
  };
  for (const bool everybody : {false, true}) {
    if (!is_worse()) return;
    for (int index = 0; index < robot_count(); ++index) {
      if (!everybody && !contains(guard_.accepted().robots, index)) continue;
      robot(index).itinerary.moves.resize(robot(index).claimed);
      robot(index).itinerary.visits.clear();
    }
    retime();
    guard_.accept_as_they_are();
  }
}

void Replanner::add_stops(RoundResult& result) {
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
    result.finished &= !(std::exchange(tried_one, true) && past_deadline());
    return !result.finished;
  };
  const auto served = [&](int index) { return robot(index).itinerary.served(); };
  const auto wants_more = [&](int index) { return served(index) < result.reachable_stops[index]; };
  int failed_robot;

  // One stop each in turn, so that in a short round nobody stands while another plans far ahead.
  std::vector<int> adding = waiting;
  for (bool is_first = true; !adding.empty(); is_first = false) {
    std::vector<int> added;
    for (const int index : adding) {
      if (!wants_more(index) || out_of_time()) continue;
      if (is_first) result.reachable_stops[index] = sipp_.reachable_stops(robot(index));
      if (wants_more(index) &&
          replan({index, served(index) + 1, {index}, {}, true, kGraceForNewStop, true},
                 failed_robot))
        added.push_back(index);
    }
    adding = std::move(added);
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
      for (int tries = 0; !added && tries < 2 * kTriesForNewStop && !past_deadline(); ++tries) {
        added = try_at_random(index, stops, tries < kTriesForNewStop);
      }
      if (!added && !make_way_for(index, robot(index).stops[stops - 1].vertex, result)) break;
    }
    const auto must_move_on = [&] {
      return parking_cost_of(robot(index), robot(index).itinerary, lanes_) >= kNoParking;
    };
    if ((robot(index).changed || must_move_on()) &&
        (served(index) > served_before || !past_deadline())) {
      replan({index, served(index), {index}, {}, false, 0}, failed_robot);
      if (must_move_on()) make_way_for(index, kNone, result);
    }
  }
  result.finished &= finished;
}

// The moves are added after all that is planned, so they delay nobody's stops.
bool Replanner::make_way_for(int index, VertexId goal, RoundResult& result) {
  MakeWay make_way(*robots_, lanes_, guard_, random_);
  const auto solution = make_way.solve(index, goal, goal == kNone ? kWorkToPark : kWorkToMakeWay);
  if (!solution) {
    if (goal == kNone) return false;
    result.blockers[index] = make_way.blocker();
    result.endangered[index] = make_way.endangered();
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
  drop_risky_moves();
  return own.served() > served;
}

void Replanner::improve() {
  const uint64_t last_expansion = sipp_.expansions() + settings_.expansions;
  std::vector<double> cumulative(robot_count());
  while (sipp_.expansions() < last_expansion && !past_deadline()) {
    lanes_.clock().count(Work::kRobotScanned, robot_count());
    double total = 0;
    for (int index = 0; index < robot_count(); ++index) {
      const double likely_gain =
          summaries_[index].chance_of_gain * std::min(delay(index), kMostDelay);
      if (likely_gain > kLeastDelay) total += likely_gain * robot(index).weight;
      cumulative[index] = total;
    }
    if (total == 0) return;
    const int leader =
        std::upper_bound(cumulative.begin(), cumulative.end() - 1, random_.fraction() * total) -
        cumulative.begin();
    if (!try_at_random(leader, robot(leader).itinerary.served()))
      summaries_[leader].chance_of_gain *= kDecayOnFailure;
  }
}

bool Replanner::try_at_random(int leader, int stops, bool keeps_promises) {
  const Robot& own = robot(leader);
  const Itinerary* alone = best_alone(leader, stops);
  if (stops == own.itinerary.served() && delay(leader) < kLeastGain) return false;
  Neighbourhood neighbourhood{leader, stops, {leader}, {}, true, mostly_small(kMostGrace)};
  neighbourhood.keeps_promises = keeps_promises;
  const double kind = random_.fraction();
  if (kind < kShareAlone) {
    neighbourhood.idle_robots_yield = false;
  } else if (kind > kShareAlone + kShareIdleYield) {
    // Those that it would meet on its best way, or those that it waits for on its present one.
    std::vector<int> others =
        alone && random_.chance(kShareOnBestWay)
            ? table_.conflicts(leader, own, *alone, 0, mostly_small(kMostLateness))
            : table_.conflicts(leader, own, own.itinerary, kJustBefore, 0);
    random_.shuffle(others.begin(), others.end());
    others.resize(std::min<size_t>(others.size(), 1 + random_.below(kMostNeighboursChosen)));
    if (kind < kShareAlone + kShareIdleYield + kShareBusyYield) {
      neighbourhood.yielding = others;
    } else {
      neighbourhood.order.insert(neighbourhood.order.end(), others.begin(), others.end());
      random_.shuffle(neighbourhood.order.begin(), neighbourhood.order.end());
    }
  }
  // A robot that found no way out goes first in the next try, as in priority-based search.
  for (int tries = 0, failed_robot; tries < kOrdersToTry; ++tries) {
    if (replan(neighbourhood, failed_robot)) return true;
    auto& order = neighbourhood.order;
    if (failed_robot == kNone || failed_robot == leader || failed_robot == order.front()) break;
    order.erase(std::remove(order.begin(), order.end(), failed_robot), order.end());
    order.insert(order.begin(), failed_robot);
  }
  return false;
}

bool Replanner::replan(const Neighbourhood& neighbourhood, int& failed_robot) {
  const int leader = neighbourhood.leader;
  const bool adds_stop = neighbourhood.stops > robot(leader).itinerary.served();
  std::vector<int> order = neighbourhood.order;
  std::vector<bool> leaders_way;
  if (order.front() != leader) {
    if (const Itinerary* alone = best_alone(leader, neighbourhood.stops))
      leaders_way = vertices_beside(leader, *alone);
  }
  const auto wholly_replanned = [&](int index) {
    return contains(neighbourhood.order, index) || contains(neighbourhood.yielding, index);
  };
  lanes_.clock().count(Work::kRobotScanned, robot_count());
  std::vector<double>& visible_until = table_.visible_until;
  for (int index = 0; index < robot_count(); ++index) {
    const double from = wholly_replanned(index)           ? summaries_[index].claim_end
                        : neighbourhood.idle_robots_yield ? work_ends(index)
                                                          : kInfinity;
    const bool held = robot(index).stays && robot(index).stops.empty();
    visible_until[index] = held ? kInfinity : from + settings_.headway + neighbourhood.grace;
  }

  std::vector<std::pair<int, Itinerary>> before;
  double gain = 0, overrun = 0;
  failed_robot = kNone;
  for (size_t turn = 0; turn < order.size() && order.size() <= kLargestNeighbourhood; ++turn) {
    const int index = order[turn];
    const Robot& own = robot(index);
    const int served = own.itinerary.served();
    double most_gain = gain - kLeastGain;
    for (size_t later = turn + 1; later < order.size(); ++later)
      most_gain += robot(order[later]).weight * delay(order[later]);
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
             found->visits[0].finish > own.itinerary.visits[0].finish + kRounding;
    };
    const auto traps = [&] {
      return parking_cost_of(own, *found, lanes_) >
             parking_cost_of(own, own.itinerary, lanes_) + kTrap / 2;
    };
    if (!found || puts_off_overdue_stop() || (index != leader && traps())) {
      failed_robot = index;
      break;
    }
    gain += own.weight * (own.itinerary.cost - found->cost);
    if (own.promised_stop < served) overrun += own.overrun(*found) - own.overrun(own.itinerary);
    for (const int other : table_.conflicts(index, own, *found)) {
      if (!contains(order, other)) order.push_back(other);
    }
    before.emplace_back(index, own.itinerary);
    adopt(index, std::move(*found));
  }

  const bool is_worth_it = adds_stop ? !neighbourhood.keeps_promises || overrun < kLeastGain
                                     : gain - kOverrunCost * overrun >= kLeastGain;
  if (before.size() < order.size() || !is_worth_it || !guard_.accepts_itineraries()) {
    for (auto& [index, itinerary] : before) adopt(index, std::move(itinerary));
    return false;
  }
  if (adds_stop) summaries_[leader].least_cost = sipp_.estimate(robot(leader), neighbourhood.stops);
  for (const int index : order) summaries_[index].chance_of_gain = 1;
  return true;
}

const Itinerary* Replanner::best_alone(int index, int stops) {
  Summary& summary = summaries_[index];
  if (!summary.best_alone || summary.best_alone->served() != stops) {
    std::fill(table_.visible_until.begin(), table_.visible_until.end(), -kInfinity);
    summary.best_alone =
        sipp_.find(robot(index), {0, stops, kInfinity, kExpansionsToImprove, nullptr});
  }
  if (!summary.best_alone) return nullptr;
  if (stops == robot(index).itinerary.served()) summary.least_cost = summary.best_alone->cost;
  return &*summary.best_alone;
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

double Replanner::delay(int index) const {
  return std::max(robot(index).itinerary.cost - summaries_[index].least_cost, 0.0);
}

double Replanner::work_ends(int index) const {
  const Itinerary& itinerary = robot(index).itinerary;
  if (robot(index).stays_after(itinerary.served())) return kInfinity;
  return itinerary.visits.empty() ? summaries_[index].claim_end : itinerary.visits.back().finish;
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

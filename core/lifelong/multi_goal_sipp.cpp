#include "lifelong/multi_goal_sipp.hpp"

#include <algorithm>

namespace ccbs::lifelong {

namespace {

constexpr double kInstant = 1e-9;  // seconds
// Overrating what is left a little breaks ties towards the goal, which on grids saves most work.
constexpr double kTieBreak = 1e-3;
// Of two ways to make way that cost the same, the earlier is taken.
constexpr double kIdleTimeCost = 1e-4;

constexpr double kUnknownDelay = 2;  // seconds

}  // namespace

bool MultiGoalSipp::measure_remainders(const Robot& robot, int first, int stops, bool estimate) {
  const Graph& graph = lanes_.graph();
  const RobotType& type = *robot.type;
  remainders_.assign(stops, {});
  for (int k = stops - 1; k >= first; --k) {
    const Stop& stop = robot.stops[k];
    remainders_[k].table = travel_times_.to(stop.vertex, robot.type_index, type, estimate);
    if (!remainders_[k].table) return false;
    if (k + 1 == stops) continue;
    const Stop& next = robot.stops[k + 1];
    double way = kInfinity;
    const auto leave_facing = [&](double heading) {
      way = std::min(way, travel_times_.from({stop.vertex, 0, heading, true}, next.vertex, type,
                                             remainders_[k + 1].table));
    };
    if (!std::isnan(stop.heading)) {
      leave_facing(stop.heading);
    } else {
      if (stop.vertex == robot.start.vertex) leave_facing(robot.start.heading);
      for (int slot = graph.first_in(stop.vertex); slot < graph.first_in(stop.vertex + 1); ++slot) {
        leave_facing(lanes_.heading(graph.incoming(slot)));
      }
    }
    const double stopping = next.vertex == stop.vertex ? 0 : type.ramp_time;
    remainders_[k].time_after = way + stopping + next.dwell + remainders_[k + 1].time_after;
    remainders_[k].motion_after = way + remainders_[k + 1].motion_after;
  }
  return true;
}

double MultiGoalSipp::estimate(const Robot& robot, int stops) {
  if (stops == 0) return 0;
  if (!measure_remainders(robot, 0, stops, true)) return robot.itinerary.cost - kUnknownDelay;
  const State start = prefix_of(robot, robot.itinerary, 0, lanes_).end;
  const Remainder& rest = remainders_[0];
  const double way = travel_times_.from(start, robot.stops[0].vertex, *robot.type, rest.table);
  return start.time + way + robot.stops[0].dwell + rest.time_after +
         kMotionCost * (way + rest.motion_after);
}

int MultiGoalSipp::reachable_stops(const Robot& robot) {
  const int served = robot.itinerary.served();
  State state = prefix_of(robot, robot.itinerary, served, lanes_).end;
  for (size_t k = served; k < robot.stops.size(); ++k) {
    const VertexId goal = robot.stops[k].vertex;
    const auto table = travel_times_.to(goal, robot.type_index, *robot.type);
    if (travel_times_.from(state, goal, *robot.type, table) == kInfinity) return k;
    state.vertex = goal;
    state.heading = NAN;  // It is not known yet which way it will come.
  }
  return robot.stops.size();
}

double MultiGoalSipp::least_cost(const Robot& robot, const Node& node) const {
  const State& state = node.state;
  if (node.visits == query_.stops) {
    return node.last_finish + kMotionCost * node.motion +
           kIdleTimeCost * (state.time - node.last_finish);
  }
  const Stop& stop = robot.stops[node.visits];
  const Remainder& rest = remainders_[node.visits];
  const double way = state.at_rest || node.arc == kNone
                         ? travel_times_.from(state, stop.vertex, *robot.type, rest.table)
                         : (*rest.table)[node.arc];
  if (way == kInfinity) return kInfinity;
  // The robot can't finish before its stop is free for long enough.
  const bool there = state.at_rest && state.vertex == stop.vertex;
  const double stay = (there ? 0 : robot.type->ramp_time) + stop.dwell;
  const bool for_good = robot.stays_after(node.visits + 1);
  double finish = kInfinity;
  table_.safe_intervals(stop.vertex, robot.type->radius, state.time + way,
                        [&](double begin, double end) {
                          if (for_good ? end == kInfinity : begin + stay <= end)
                            finish = begin + stay;
                          return finish == kInfinity;
                        });
  return finish + rest.time_after + kMotionCost * node.motion +
         (kMotionCost + kTieBreak) * (way + rest.motion_after);
}

void MultiGoalSipp::open(const Node& node, double cost) {
  if (!(cost < query_.cost_limit)) return;
  open_.emplace_back(-cost, nodes_.size());
  std::push_heap(open_.begin(), open_.end());
  nodes_.push_back(node);
}

// Nodes are expanded cheapest first, so a later one is of use only if it is earlier in time.
bool MultiGoalSipp::dominated(const Node& node, bool expanding) {
  int& first = first_label_.to_write(node.arc + 1);
  for (int index = first; index != kNone; index = labels_[index].next) {
    Label& label = labels_[index];
    if (label.safe_until != node.safe_until || label.latest < node.latest ||
        label.visits != node.visits || label.at_rest != node.state.at_rest)
      continue;
    if (label.time <= node.state.time + 1e-6) return true;
    if (label.latest > node.latest) continue;
    if (expanding) label.time = node.state.time;
    return false;
  }
  if (expanding) {
    if (first == kNone) labelled_.push_back(node.arc);
    labels_.push_back(
        {node.safe_until, node.latest, node.state.time, node.visits, first, node.state.at_rest});
    first = labels_.size() - 1;
  }
  return false;
}

void MultiGoalSipp::expand(const Robot& robot, int index, VertexId work_ends_at) {
  const Graph& graph = lanes_.graph();
  const RobotType& type = *robot.type;
  Node next = nodes_[index];
  const Node node = next;
  const VertexId here = node.state.vertex;
  next.parent = index;

  if (node.visits == query_.stops) {
    const bool stays = robot.stays_after(node.visits);
    if (node.safe_until == kInfinity &&
        (stays || !query_.keep_clear || !(*query_.keep_clear)[here])) {
      Node last = next;
      last.ends_here = true;
      open(last, least_cost(robot, node) + (stays ? 0 : type.cost_to_park(here, work_ends_at)));
    }
    if (stays) return;
  } else if (const Stop& stop = robot.stops[node.visits];
             stop.vertex == here &&
             (std::isnan(stop.heading) ||
              lanes_.may_turn(here, node.state.heading, stop.heading, type.reverses))) {
    Node visited = next;
    visited.state = type.after(stop, node.state);
    visited.last_finish = visited.state.time;
    visited.latest = kInfinity;
    ++visited.visits;
    if (visited.state.time <= node.safe_until) open(visited, least_cost(robot, visited));
  }

  for (ArcId id = graph.first_out(here); id < graph.first_out(here + 1); ++id) {
    if (!type.usable[id] || !type.may_leave(node.state, id, lanes_)) continue;
    const Arc& arc = graph.arc(id);
    const double leaving = type.time_to_leave(node.state, lanes_.heading(id));
    const double duration = type.duration(arc);
    next.arc = id;
    next.motion = node.motion + leaving + duration;
    const double last_departure = std::min(node.safe_until, node.latest + leaving);
    const double first_departure = std::max(node.state.time + leaving, lanes_.opens_at(id));
    // Whatever is unsafe for a vertex is so for its edges, so each safe interval of the edge
    // leads into a single one of the next vertex.
    table_.safe_intervals(
        lanes_.edge(id), type.radius, first_departure, [&](double begin, double end) {
          if (begin > last_departure) return false;
          if (begin + duration + table_.headway() > end + kInstant) return true;
          next.depart = begin;
          next.state = {arc.to, begin + duration, lanes_.heading(id), false};
          next.safe_until = table_.safe_until(arc.to, type.radius, next.state.time);
          next.latest = lanes_.may_wait(arc.to)
                            ? kInfinity
                            : std::max(next.state.time,
                                       std::min(last_departure + duration, end - table_.headway()));
          if (!dominated(next, false)) open(next, least_cost(robot, next));
          return true;
        });
  }
}

std::optional<Itinerary> MultiGoalSipp::find(const Robot& robot, const Query& query) {
  query_ = query;
  for (const ArcId arc : labelled_) first_label_.to_write(arc + 1) = kNone;
  labelled_.clear(), labels_.clear(), nodes_.clear(), open_.clear();
  measure_remainders(robot, query.kept_visits, query.stops, false);

  const Prefix prefix = prefix_of(robot, robot.itinerary, query.kept_visits, lanes_);
  const State& start = prefix.end;
  const double safe_until = table_.safe_until(start.vertex, robot.type->radius, start.time);
  if (safe_until < start.time) return std::nullopt;
  const Node first{start, safe_until,    prefix.motion, prefix.visits ? start.time : 0, 0, kNone,
                   kNone, prefix.visits, false};
  open(first, least_cost(robot, first));

  const VertexId work_ends_at = query.stops ? robot.stops[query.stops - 1].vertex : start.vertex;
  const uint64_t last_expansion = expansions_ + query.most_expansions;
  while (!open_.empty() && expansions_ < last_expansion) {
    std::pop_heap(open_.begin(), open_.end());
    const int index = open_.back().second;
    open_.pop_back();
    if (nodes_[index].ends_here) return trace(robot, prefix, nodes_[index].parent);
    if (dominated(nodes_[index], true)) continue;
    ++expansions_;
    lanes_.clock().count(Work::kExpansion);
    expand(robot, index, work_ends_at);
  }
  return std::nullopt;
}

Itinerary MultiGoalSipp::trace(const Robot& robot, const Prefix& prefix, int last) const {
  std::vector<int> chain;
  std::vector<double> delays;  // of each move, so that the robot waits only where it may
  double delay = 0;
  for (int index = last; nodes_[index].parent != kNone; index = nodes_[index].parent) {
    chain.push_back(index);
    delays.push_back(delay);
    const Node &node = nodes_[index], &before = nodes_[node.parent];
    if (node.visits > before.visits || before.state.at_rest ||
        lanes_.may_wait(before.state.vertex)) {
      delay = 0;
    } else {
      delay += node.depart - before.state.time -
               robot.type->time_to_leave(before.state, lanes_.heading(node.arc));
    }
  }
  const Itinerary& old = robot.itinerary;
  Itinerary found{{old.moves.begin(), old.moves.begin() + prefix.moves},
                  {old.visits.begin(), old.visits.begin() + prefix.visits}};
  for (size_t at = chain.size(); at-- > 0;) {
    const Node& node = nodes_[chain[at]];
    if (node.visits > found.served()) {
      found.visits.push_back({static_cast<int>(found.moves.size()), node.state.time});
    } else {
      found.moves.push_back({node.arc, node.depart + delays[at], node.state.time + delays[at]});
    }
  }
  found.cost = cost_of(robot, found, lanes_);
  return found;
}

}  // namespace ccbs::lifelong

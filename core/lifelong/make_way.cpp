#include "lifelong/make_way.hpp"

#include <algorithm>
#include <queue>
#include <utility>

#include "lifelong/joint_moves.hpp"

namespace ccbs::lifelong {

namespace {

enum Obstruction : uint8_t { kFree, kPushable, kHeld };
constexpr int kSolutionsToCompare = 3;
// A placement that is not safe takes all the attempts of its search.
constexpr uint64_t kWorkOfRefusal = 5'000;

}  // namespace

MakeWay::MakeWay(const std::vector<Robot>& robots, const Lanes& lanes, JamGuard& guard,
                 anytime::Random& random)
    : robots_(robots), lanes_(lanes), guard_(guard), random_(random) {
  for (const Robot& robot : robots) {
    at_.push_back(end_of(robot, robot.itinerary, lanes));
    held_.push_back(robot.stays_after(robot.itinerary.served()));
  }
  starts_ = at_;
}

std::optional<MakeWay::Solution> MakeWay::solve(int robot, VertexId goal, uint64_t most_work) {
  most_work_ = most_work;
  std::optional<Solution> best;
  for (int attempt = 0, solutions = 0; work_ < most_work_ && solutions < kSolutionsToCompare;
       ++attempt) {
    undo_to(0);
    for (int shuffles = 0; shuffles <= attempt / 3 && work_ < most_work_; ++shuffles) {
      if (attempt > 1) shuffle(robot);
      nearest_first_ = random_.below(2);
      slide_ = random_.below(4);
      push_cost_ = 0.25 * (1 << random_.below(7));
      through_traps_ = attempt % 4 == 3;
      if (!bring(robot, {goal})) continue;
      const size_t steps_to_goal = steps_.size();
      if (!leave_traps(robot) || !ends_safely(robot, goal)) break;
      if (!best || steps_.size() < best->steps.size()) best = {steps_, steps_to_goal};
      if (attempt == 0) return best;
      ++solutions;
      break;
    }
  }
  return best || goal == kNone ? best : move_jointly(robot, goal);
}

std::optional<MakeWay::Solution> MakeWay::move_jointly(int robot, VertexId goal) {
  undo_to(0);
  const Deadline never(kInfinity);
  Effort effort(never);
  const auto moves =
      joint_moves(robots_, lanes_, at_, held_, robot, goal, random_.bits(), most_work_ / 4, effort);
  lanes_.clock().count(Work::kLacamEffort, effort.spent());
  if (!moves) return std::nullopt;
  for (const auto [mover, arc] : *moves) {
    if (!standing_on({mover, {arc}}).empty()) return std::nullopt;  // Somebody is in its zone.
    steps_.push_back({mover, arc});
    at_[mover] = lanes_.graph().arc(arc).to;
  }
  if (!ends_safely(robot, goal)) return std::nullopt;
  return Solution{steps_, steps_.size()};
}

// If not, one of those that it would lock in is the next to be sent elsewhere first.
bool MakeWay::ends_safely(int leader, VertexId goal) {
  if (guard_.allows(at_, leader, goal)) return true;
  spend(kWorkOfRefusal);
  std::vector<int> others = guard_.endangered();
  others.erase(std::remove(others.begin(), others.end(), leader), others.end());
  if (others.empty()) return false;
  endangered_ = others[random_.below(others.size())];
  if (endangered_ < static_cast<int>(robots_.size())) blocker_ = endangered_;
  return false;
}

// If the leader can't get out of a trap, that is the price of its stop. Others must be no worse
// off.
bool MakeWay::leave_traps(int leader) {
  through_traps_ = false;
  const int blocker = blocker_;
  const auto cost = [&](int robot, VertexId vertex) {
    return robots_[robot].type->cost_to_park(vertex, starts_[robot]);
  };
  const auto newly_trapped = [&](int robot) {
    return cost(robot, at_[robot]) >= kTrap && cost(robot, starts_[robot]) < kTrap;
  };
  bool all_out = true;
  for (int robot = 0; robot < static_cast<int>(at_.size()) && all_out; ++robot) {
    if (robot == leader || !newly_trapped(robot)) continue;
    all_out = bring(robot, {}) && !newly_trapped(robot);
  }
  blocker_ = blocker;
  return all_out;
}

void MakeWay::shuffle(int robot) {
  const int choice = random_.below(8);
  const int moved = choice == 0                       ? random_.below(robots_.size())
                    : choice < 3 || blocker_ == kNone ? robot
                                                      : blocker_;
  if (held_[moved]) return;
  // Near and far vertices are about equally likely, by their order of magnitude.
  const double share = random_.fraction();
  push_cost_ = 0;
  const int blocker = blocker_;
  bring(moved,
        {kNone, 0,
         static_cast<size_t>(2 * std::pow(at_.size() + lanes_.graph().vertex_count(), share))});
  blocker_ = blocker;
}

bool MakeWay::bring(int robot, const Target& target) {
  const std::optional<Way> way = work_ < most_work_ ? cheapest_way(robot, target) : std::nullopt;
  if (!way) return false;
  const size_t steps_before = steps_.size(), own_way = ways_.size();
  ways_.push_back(*way);
  held_[robot] = true;
  std::vector<int> blockers = standing_on(*way);
  for (size_t pushes = 3 * blockers.size(); !blockers.empty() && pushes > 0; --pushes) {
    const int other = nearest_first_ ? blockers.front() : blockers.back();
    if (!bring(other, {kNone, 0}) && !(own_way > 0 && bring(other, {kNone, own_way}))) {
      blocker_ = other;
      break;
    }
    blockers = standing_on(*way);
  }
  held_[robot] = false;
  ways_.pop_back();
  if (!blockers.empty()) {
    undo_to(steps_before);
    return false;
  }
  for (const ArcId arc : way->arcs) {
    steps_.push_back({robot, arc});
    at_[robot] = lanes_.graph().arc(arc).to;
  }
  return true;
}

void MakeWay::spend(uint64_t work) {
  work_ += work;
  lanes_.clock().count(Work::kMakeWayStep, work);
}

void MakeWay::undo_to(size_t steps) {
  for (; steps_.size() > steps; steps_.pop_back()) {
    at_[steps_.back().robot] = lanes_.graph().arc(steps_.back().arc).from;
  }
}

std::vector<int> MakeWay::standing_on(const Way& way) {
  std::vector<int> standing(lanes_.graph().vertex_count(), kNone), found;
  for (size_t other = 0; other < at_.size(); ++other) standing[at_[other]] = other;
  standing[at_[way.robot]] = kNone;
  for (const ArcId arc : way.arcs) {
    for (const auto [id, distance] : lanes_.nearby(lanes_.edge(arc))) {
      if (!lanes_.is_vertex(id)) break;
      if (standing[id] != kNone && distance < radius(standing[id]) + radius(way.robot)) {
        found.push_back(std::exchange(standing[id], kNone));
      }
    }
  }
  return found;
}

std::optional<MakeWay::Way> MakeWay::cheapest_way(int robot, const Target& target) {
  const Graph& graph = lanes_.graph();
  const RobotType& type = *robots_[robot].type;
  spend(10 + at_.size() + graph.vertex_count() / 50);
  std::vector<Obstruction> obstruction(lanes_.resource_count(), kFree);
  for (int other = 0; other < static_cast<int>(at_.size()); ++other) {
    if (other == robot) continue;
    lanes_.clock().count(Work::kNearbyRead, lanes_.nearby(at_[other]).size());
    for (const auto [id, distance] : lanes_.nearby(at_[other])) {
      if (distance >= radius(other) + type.radius) continue;
      obstruction[id] = std::max(obstruction[id], held_[other] ? kHeld : kPushable);
    }
  }
  std::vector<bool> in_the_way(lanes_.resource_count());
  for (size_t k = target.beside_ways_from; k < ways_.size(); ++k) {
    for (const ArcId arc : ways_[k].arcs) {
      lanes_.clock().count(Work::kNearbyRead, lanes_.nearby(lanes_.edge(arc)).size());
      for (const auto [id, distance] : lanes_.nearby(lanes_.edge(arc))) {
        if (distance < radius(ways_[k].robot) + type.radius) in_the_way[id] = true;
      }
    }
  }

  // A robot that is pushed may stand anywhere for a while, but only some attempts let it into a
  // trap.
  const bool is_pushed = !ways_.empty() || target.nth_nearest;
  const double most_cost = is_pushed ? (through_traps_ ? kInfinity : kTrap) : kNoParking;
  const auto suits = [&](VertexId vertex) {
    return !in_the_way[vertex] && type.cost_to_park(vertex, at_[robot]) < most_cost;
  };
  // It heads for a free vertex, but stops at the first that suits: those between move up in turn.
  const bool slides = slide_ && !ways_.empty();

  std::vector<double> costs(graph.vertex_count(), kInfinity);
  std::vector<ArcId> came_by(graph.vertex_count(), kNone);
  using Open = std::pair<double, VertexId>;
  std::priority_queue<Open, std::vector<Open>, std::greater<>> open;
  open.emplace(costs[at_[robot]] = 0, at_[robot]);
  for (size_t nearer = 0; !open.empty();) {
    const auto [cost, vertex] = open.top();
    open.pop();
    if (cost > costs[vertex]) continue;
    spend(1);
    const bool found = target.vertex != kNone ? vertex == target.vertex
                                              : ++nearer >= target.nth_nearest && suits(vertex) &&
                                                    !(slides && obstruction[vertex]);
    if (found) {
      Way way{robot, {}};
      for (ArcId arc = came_by[vertex]; arc != kNone; arc = came_by[graph.arc(arc).from]) {
        if (slides && suits(graph.arc(arc).to)) way.arcs.clear();
        way.arcs.push_back(arc);
      }
      std::reverse(way.arcs.begin(), way.arcs.end());
      return way;
    }
    for (ArcId id = graph.first_out(vertex); id < graph.first_out(vertex + 1); ++id) {
      const Obstruction met = obstruction[lanes_.edge(id)];
      if (!type.usable[id] || met == kHeld) continue;
      const Arc& arc = graph.arc(id);
      const double further = cost + type.duration(arc) + (met == kPushable ? push_cost_ : 0);
      if (further < costs[arc.to]) {
        came_by[arc.to] = id;
        open.emplace(costs[arc.to] = further, arc.to);
      }
    }
  }
  return std::nullopt;
}

}  // namespace ccbs::lifelong

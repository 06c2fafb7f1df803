#include "lifelong/dependency_graph.hpp"

#include <algorithm>
#include <tuple>

namespace ccbs::lifelong {

namespace {

class Replay {
 public:
  Replay(std::vector<Robot>& robots, const Lanes& lanes, double headway)
      : robots_(robots),
        lanes_(lanes),
        headway_(headway),
        standing_(lanes.graph().vertex_count(), kNone),
        latest_use_(lanes.resource_count(), kNone),
        known_finished_(robots.size()),
        dependencies_(robots.size()),
        passages_(robots.size()) {
    for (size_t index = 0; index < robots.size(); ++index) {
      walks_.emplace_back(robots[index], lanes);
      standing_[claim_end_of(robots[index], lanes)] = index;
    }
  }

  void play(int index, int number) {
    Robot& robot = robots_[index];
    Walk& walk = walks_[index];
    if (walk.at().moves != number) return;  // it was cut short
    visit_stops(index);
    Move& move = robot.itinerary.moves[number];
    const ResourceId edge = lanes_.edge(move.arc);
    const Arc& arc = lanes_.graph().arc(move.arc);
    double depart = walk.earliest_departure(move.arc);
    Passage& passage = passages_[index];
    if (lanes_.may_wait(arc.from) || walk.at().end.at_rest || passage.is_followed ||
        number <= robot.claimed)
      passage.begin(number);
    if (number >= robot.claimed) {
      if (someone_stands_by(edge, index) || !robot.type->may_leave(walk.at().end, move.arc, lanes_))
        return;
      const int waiter = passage.has_ride ? number : passage.first_move;
      const double clear = std::max(depend(index, waiter, edge), lanes_.opens_at(move.arc));
      depart += put_off(index, clear - (waiter == number ? depart : begins(index)));
      standing_[arc.from] = kNone;
      standing_[arc.to] = index;
    } else {  // A robot that follows closely has claimed moves that wait for another's.
      depart = std::max(depart, depend(index, number, edge));
    }
    passage.has_ride |= lanes_.is_ride(move.arc);
    passage.uses.push_back(uses_.size());
    move = {move.arc, depart, depart + robot.type->duration(arc)};
    walk.drive(move);
    // A user that is no wider is implied by this one, which came after it.
    int earlier = latest_use_[edge];
    while (earlier != kNone && radius(uses_[earlier].robot) <= radius(index))
      earlier = uses_[earlier].earlier;
    latest_use_[edge] = uses_.size();
    uses_.push_back({index, number, earlier, move.arrive});
  }

  std::vector<std::vector<Dependency>> finish() {
    for (size_t index = 0; index < robots_.size(); ++index) {
      visit_stops(index);
      Itinerary& itinerary = robots_[index].itinerary;
      itinerary.moves.resize(walks_[index].at().moves);
      itinerary.visits.resize(walks_[index].at().visits);
      itinerary.cost = cost_of(robots_[index], itinerary, lanes_);
    }
    return std::move(dependencies_);
  }

 private:
  struct Use {
    int robot, move, earlier;
    double end;
  };

  // Moves through vertices where nobody may wait. The first waits for all that any of them needs.
  // Once another robot waits for one of them, that could close a circle, so a new passage begins.
  // A ride takes too long for that. The moves after it wait for themselves, and the passage is only
  // timed so that they need not.
  struct Passage {
    int first_move = 0;
    std::vector<int> uses;
    bool is_followed = false, has_ride = false;

    void begin(int move) { first_move = move, uses.clear(), is_followed = has_ride = false; }
  };

  double begins(int index) const {
    return robots_[index].itinerary.moves[passages_[index].first_move].depart;
  }

  // Lets the robot's passage begin that much later, and gives the seconds that it loses.
  double put_off(int index, double seconds) {
    const Passage& passage = passages_[index];
    auto& moves = robots_[index].itinerary.moves;
    const double delay = std::max(seconds, 0.0);
    for (const int at : passage.uses) {
      Move& move = moves[uses_[at].move];
      move.depart += delay, move.arrive += delay, uses_[at].end += delay;
    }
    return delay;
  }

  double radius(int index) const { return robots_[index].type->radius; }
  bool conflict(float distance, int index, int other) const {
    return other != index && are_too_near(distance, *robots_[index].type, *robots_[other].type);
  }

  void visit_stops(int index) {
    Walk& walk = walks_[index];
    Itinerary& itinerary = robots_[index].itinerary;
    while (walk.visit_is_next(itinerary)) {
      walk.visit();
      itinerary.visits[walk.at().visits - 1].finish = walk.at().end.time;
    }
  }

  bool someone_stands_by(ResourceId edge, int index) const {
    for (const auto [id, distance] : lanes_.nearby(edge)) {
      if (!lanes_.is_vertex(id)) break;
      if (standing_[id] != kNone && conflict(distance, index, standing_[id])) return true;
    }
    return false;
  }

  // How many moves of the other robot the dependencies of this one ask for so far.
  int& known_finished(int index, int other) {
    auto& known = known_finished_[index];
    for (auto each = known.rbegin(); each != known.rend(); ++each) {
      if (each->first == other) return each->second;
    }
    return known.emplace_back(other, 0).second;
  }

  // Records what the move waits for, and gives the time at which all that is over.
  double depend(int index, int number, ResourceId edge) {
    lanes_.clock().count(Work::kNearbyRead, lanes_.nearby(edge).size());
    double clear = -kInfinity;
    for (const auto [id, distance] : lanes_.nearby(edge)) {
      for (int at = latest_use_[id]; at != kNone; at = uses_[at].earlier) {
        const Use& use = uses_[at];
        if (!conflict(distance, index, use.robot)) continue;
        clear = std::max(clear, use.end + headway_);
        passages_[use.robot].is_followed |= use.move >= passages_[use.robot].first_move;
        int& known = known_finished(index, use.robot);
        if (use.move < known) continue;
        known = use.move + 1;
        auto& own = dependencies_[index];
        if (!own.empty() && own.back().move == number && own.back().robot == use.robot)
          own.pop_back();
        own.push_back({number, use.robot, known});
      }
    }
    return clear;
  }

  std::vector<Robot>& robots_;
  const Lanes& lanes_;
  const double headway_;
  std::vector<Walk> walks_;
  std::vector<int> standing_, latest_use_;
  std::vector<std::vector<std::pair<int, int>>> known_finished_;
  std::vector<Use> uses_;
  std::vector<std::vector<Dependency>> dependencies_;
  std::vector<Passage> passages_;
};

}  // namespace

std::vector<std::pair<int, int>> moves_in_order(const std::vector<Robot>& robots,
                                                const std::function<int(const Robot&)>& count) {
  std::vector<std::tuple<double, int, int>> claimed, rest;
  for (size_t index = 0; index < robots.size(); ++index) {
    const auto& moves = robots[index].itinerary.moves;
    const int end = std::min<int>(count(robots[index]), moves.size());
    for (int number = 0; number < end; ++number) {
      (number < robots[index].claimed ? claimed : rest)
          .emplace_back(moves[number].depart, index, number);
    }
  }
  std::vector<std::pair<int, int>> order;
  for (auto* part : {&claimed, &rest}) {
    std::sort(part->begin(), part->end());
    for (const auto& [depart, index, number] : *part) order.emplace_back(index, number);
  }
  return order;
}

std::vector<std::vector<Dependency>> schedule_in_order(std::vector<Robot>& robots,
                                                       const Lanes& lanes, double headway) {
  const auto order =
      moves_in_order(robots, [](const Robot& robot) { return robot.itinerary.moves.size(); });
  lanes.clock().count(Work::kMove, order.size());
  Replay replay(robots, lanes, headway);
  for (const auto& [index, number] : order) replay.play(index, number);
  return replay.finish();
}

}  // namespace ccbs::lifelong

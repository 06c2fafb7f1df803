// Brings one robot to one vertex when all stand still, by moving one robot at a time.
//
// Whoever stands on the robot's way is pushed to the nearest vertex beside it, and pushes others
// in turn, as in Push and Swap (Luna and Bekris, 2011). Where that fails, robots are first sent to
// random vertices, which lets two change places at a junction. Any sequence of moves can come up
// in this way, so a solution is found sooner or later if there is one. Where the work runs out
// first, LaCAM has a try.
#pragma once

#include <optional>

#include "anytime/random.hpp"
#include "lifelong/jam_guard.hpp"

namespace ccbs::lifelong {

class MakeWay {
 public:
  struct Step {
    int robot;
    ArcId arc;
  };

  struct Solution {
    std::vector<Step> steps;
    size_t steps_to_goal;  // the rest bring robots out of traps
  };

  // The robots stand where their itineraries end.
  MakeWay(const std::vector<Robot>& robots, const Lanes& lanes, JamGuard& guard,
          anytime::Random& random);

  // With kNone as `goal`, any vertex at which the robot may park will do.
  std::optional<Solution> solve(int robot, VertexId goal, uint64_t most_work);
  // After a failure, a robot that could not be got out of the way, or kNone.
  int blocker() const { return blocker_; }
  // After a failure, a robot with which the goal was reached only at the risk of a jam, or kNone.
  int endangered() const { return endangered_; }

 private:
  struct Way {
    int robot;
    std::vector<ArcId> arcs;
  };
  struct Target {
    VertexId vertex = kNone;
    size_t beside_ways_from = 0;  // without a vertex: any that is clear of these ways
    size_t nth_nearest = 0;       // or, above 0, that one
  };

  std::optional<Solution> move_jointly(int robot, VertexId goal);
  bool bring(int robot, const Target& target);
  bool leave_traps(int leader);
  bool ends_safely(int leader, VertexId goal);
  void shuffle(int robot);
  std::optional<Way> cheapest_way(int robot, const Target& target);
  std::vector<int> standing_on(const Way& way);
  void spend(uint64_t work);
  void undo_to(size_t steps);
  double radius(int robot) const { return robots_[robot].type->radius; }

  const std::vector<Robot>& robots_;
  const Lanes& lanes_;
  JamGuard& guard_;
  anytime::Random& random_;
  std::vector<VertexId> starts_, at_;
  std::vector<bool> held_;
  std::vector<Way> ways_;  // of the robots that wait for others to make way
  std::vector<Step> steps_;
  int blocker_ = kNone, endangered_ = kNone;
  bool nearest_first_ = true, slide_ = true, through_traps_ = false;
  double push_cost_ = 0;  // seconds for each edge on which somebody stands
  uint64_t work_ = 0, most_work_ = 0;
};

}  // namespace ccbs::lifelong

#pragma once

#include <unordered_set>

#include "anytime/pushing.hpp"

namespace ccbs::anytime {

// Gets an agent past another where pushing can't, as in a dead end: both back out to a place where
// they can change order. It is the swap of Push and Swap (Luna and Bekris, IJCAI 2011), found by a
// search over the pair's vertices so that it suits any roadmap and any radii.
class Swapping {
 public:
  Swapping(const Instance& instance, Configuration& configuration, Pushing& pushing, Effort& effort,
           Random& random);

  // Whether the agent, by taking the arc and going on to its goal, would push `other` along a
  // single lane to the wrong side of that goal.
  bool is_needed(int agent, ArcId id, int other);
  // Leaves `other` behind the agent, and pushes third agents to do so. Else nobody moves.
  bool swap(int agent, int other);

 private:
  struct State {
    VertexId at[2];
    int32_t parent;
    OrderedMove move;
  };

  bool has_room_aside(int other, VertexId before, VertexId vertex, VertexId after) const;
  bool heads_back_from_goal(int agent, int other);
  bool is_swapped(const State& state);
  bool way_home_hits_goal(VertexId from);
  bool search();
  bool drive_found_moves();

  const Instance& instance_;
  const Graph& graph_;
  Configuration& configuration_;
  Pushing& pushing_;
  Effort& effort_;
  Random& random_;

  // Of the swap in progress.
  int pair_[2] = {};
  bool goal_matters_ = false;
  std::vector<VertexId> crowded_;  // where pushing has failed
  std::vector<State> states_;
  std::unordered_set<uint64_t> seen_;
  std::vector<OrderedMove> found_;  // the last move first
};

}  // namespace ccbs::anytime

#pragma once

#include "anytime/dead_ends.hpp"
#include "anytime/random.hpp"
#include "anytime/through_lanes.hpp"

namespace ccbs::anytime {

// Priority inheritance with backtracking, for disks: an agent that wants to drive an arc first
// pushes all that it would hit out of the way, and those push others in turn.
//
// Pushed agents move before the one that pushes them, so each move is safe with all others
// standing. A wide agent may need several short arcs to get clear, and drives them all.
class Pushing {
 public:
  Pushing(const Instance& instance, Configuration& configuration, const DeadEnds& dead_ends,
          const ThroughLanes& through_lanes, Effort& effort, Random& random);

  // Moves the agent along the arc. If that can't be done, nobody moves.
  bool drive(int agent, ArcId id);

  // A pinned agent is never pushed.
  void pin(int agent) { pinned_in_[agent] = pin_round_; }
  void unpin(int agent) { pinned_in_[agent] = 0; }
  void unpin_all() { ++pin_round_; }
  bool is_pinned(int agent) const { return pinned_in_[agent] == pin_round_; }
  // Pushed agents keep off these vertices if they can.
  std::vector<VertexId> to_keep_free;

 private:
  // A way out of the claimed space: an arc, after the way at `parent` if there is one.
  struct Way {
    double time, rank;
    ArcId arc;
    int32_t parent;
  };

  bool drive_claimed(int agent, size_t first_claim);
  bool push(int agent);
  void list_ways_out(int agent, size_t first);
  double rank(int agent, const Way& way);
  bool is_claimed(int agent, VertexId vertex) const;
  bool is_barred(int agent, ArcId id);

  const Instance& instance_;
  const Graph& graph_;
  Configuration& configuration_;
  const DeadEnds& dead_ends_;
  const ThroughLanes& through_lanes_;
  Effort& effort_;
  Random& random_;
  std::vector<OrderedMove> claims_;  // the moves that wait for the agent being pushed
  std::vector<Way> ways_;            // a stack, with a part for each agent being pushed
  // By agent. In one call of `drive`, each is pushed at most once.
  std::vector<uint64_t> pinned_in_, pushed_in_;
  std::vector<uint64_t> reached_in_;  // by vertex
  uint64_t pin_round_ = 1, drive_round_ = 0, search_round_ = 0;
};

}  // namespace ccbs::anytime

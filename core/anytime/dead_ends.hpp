#pragma once

#include "anytime/configuration.hpp"

namespace ccbs::anytime {

// Fills each dead-end lane from the back. Swaps alone would do that too, but each swap drives the
// lane's length, and a lane may need one for every pair of agents.
class DeadEnds {
 public:
  DeadEnds(const Instance& instance, const Configuration& configuration, Effort& effort);

  // Works out who may enter and who must leave. With `enforced` off, all do as they like.
  void update(bool enforced);
  // The arc towards the mouth if the agent is in a lane out of turn; else kNone.
  ArcId way_out(int agent) const;
  // Whether the agent should stand back for others whose goals lie deeper than its own.
  bool must_wait(int agent, double headway) const;
  // Whether the agent would be out of turn in a lane at that vertex.
  bool is_out_of_turn(int agent, VertexId vertex) const;

 private:
  struct Lane {
    VertexId mouth;
    std::vector<VertexId> vertices;  // from the back
    std::vector<int> residents;      // those with goals in it, from the back
    size_t in_place = 0;             // the residents that have entered, in order
    bool has_intruder = false;
  };

  void trace_lane(VertexId end);

  const Instance& instance_;
  const Graph& graph_;
  const Configuration& configuration_;
  Effort& effort_;
  bool enforced_ = false;
  std::vector<Lane> lanes_;
  std::vector<int32_t> lane_of_;    // by vertex
  std::vector<ArcId> way_out_;      // by vertex
  std::vector<size_t> entry_rank_;  // by agent: its place among the residents of its goal's lane
};

}  // namespace ccbs::anytime

#pragma once

#include <array>

#include "anytime/configuration.hpp"

namespace ccbs::anytime {

// Lets traffic through each single lane in one direction at a time, as at roadworks. Otherwise one
// agent of high priority would push a whole oncoming queue back out. Lanes with a short way round
// are left alone, since waiting costs more there.
class ThroughLanes {
 public:
  ThroughLanes(const Instance& instance, const Configuration& configuration, Effort& effort);

  // Notes which ways the agents in the lanes are heading. With `enforced` off, all may enter.
  void update(bool enforced);
  // Notes one more move.
  void note(ArcId id);
  bool is_inside(int agent) const { return lane_of_[configuration_.vertex_of(agent)] != kNone; }
  bool enters_against_traffic(ArcId id) const;

 private:
  void trace_lane(VertexId before, VertexId first);
  bool is_forward(const Arc& entering) const { return entering.from != next_[entering.to]; }

  const Instance& instance_;
  const Graph& graph_;
  const Configuration& configuration_;
  Effort& effort_;
  bool enforced_ = false;
  std::vector<int32_t> lane_of_;              // by vertex
  std::vector<VertexId> next_;                // by vertex, going forward
  std::vector<std::array<bool, 2>> traffic_;  // by lane: backward and forward
};

}  // namespace ccbs::anytime

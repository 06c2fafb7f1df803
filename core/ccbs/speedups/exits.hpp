#pragma once

#include "ccbs/speedups/storage.hpp"
#include "model/instance.hpp"

namespace ccbs::optimal {

// An arc that one agent may take out of a vertex.
struct Exit {
  double to_goal;  // by way of this arc, with no traffic
  double duration;
  ArcId arc;
  VertexId to;
  mutable const Exit* onward;  // the exits of `to`, once they have been needed
};

// Each agent's exits from the vertices that it has visited, best first. A list ends with an exit
// whose `to_goal` is infinite. So a search never looks at the many arcs that lead the wrong way.
class Exits {
 public:
  explicit Exits(const Instance& instance) : instance_(instance) {}

  // Begins a search. The lists of earlier searches may be gone.
  const Exit* from_start(int agent);
  const Exit* after(int agent, const Exit& exit) {
    return exit.onward ? exit.onward : exit.onward = from(agent, exit.to);
  }
  size_t bytes() const { return arena_.bytes() + known_.bytes(); }

 private:
  const Exit* from(int agent, VertexId vertex);

  const Instance& instance_;
  Arena arena_;
  Memo<const Exit> known_;
  std::vector<Exit> list_;
};

}  // namespace ccbs::optimal

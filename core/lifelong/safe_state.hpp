// Whether a placement is safe, as in the banker's algorithm: the robots can move, one at a time,
// until each is on a refuge or in a two-way part. The search may miss such moves, but those that it
// finds are real. The same placement always gets the same answer.
#pragma once

#include "anytime/random.hpp"
#include "lifelong/placement.hpp"

namespace ccbs::lifelong {

class SafeStateSearch {
 public:
  explicit SafeStateSearch(const Lanes& lanes) : lanes_(lanes) {}

  // The robots that its best attempt has left at risk. With none, the placement is safe.
  std::vector<int> robots_at_risk(const Placement& placement);

 private:
  std::vector<int> settle_all();
  bool move_on(int robot);
  void nudge(int robot);
  template <typename Suits>
  VertexId find_vertex(int robot, size_t to_skip, Suits suits, std::vector<int>& blockers);
  void put(int robot, VertexId vertex);
  void set_up(const Placement& placement);

  const Lanes& lanes_;
  anytime::Random random_{0};
  Placement robots_;
  std::vector<int> standing_;  // for each vertex
  std::vector<bool> tried_;    // for each robot
  std::vector<bool> is_reached_;
  std::vector<VertexId> reached_;
  bool at_random_ = false;
  int64_t work_left_ = 0;
};

}  // namespace ccbs::lifelong

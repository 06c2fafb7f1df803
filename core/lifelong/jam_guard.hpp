// Keeps the fleet from jams: it judges the placement in which all itineraries would end.
// docs/coordinator.md has the guarantee, and the argument for it.
#pragma once

#include "lifelong/locks.hpp"
#include "lifelong/robot.hpp"
#include "lifelong/safe_state.hpp"

namespace ccbs::lifelong {

// A robot that the search can't move now, since it is pinned or out of order.
struct Bystander {
  const RobotType* type;
  Vec position;
};

// Robots are numbered as in the round, and the bystanders follow them.
class JamGuard {
 public:
  struct Risk {
    std::vector<int> robots;  // that were not shown to be safe
    std::vector<Lock> locks;
    int parts_left = 0;  // robots that leave their part with no stop to go to

    bool none() const { return robots.empty() && parts_left == 0; }
  };

  explicit JamGuard(const Lanes& lanes) : lanes_(lanes), search_(lanes) {}

  void begin_round(const std::vector<Robot>& robots, const std::vector<Bystander>& bystanders);
  bool has_nothing_to_guard() const { return all_two_way_; }
  // Of the robots ending at these vertices, after the stops that their itineraries have.
  Risk risk_of(const std::vector<VertexId>& ends, int leader = kNone,
               VertexId leaders_stop = kNone);
  std::vector<VertexId> itinerary_ends() const;

  // The risk of the itineraries as they stand. Changes are held against it.
  const Risk& accepted() const { return accepted_; }
  void accept_as_they_are();
  // Whether these ends are no worse. The `leader` would gain that stop.
  bool allows(const std::vector<VertexId>& ends, int leader = kNone, VertexId leaders_stop = kNone);
  // The same for the itineraries as they are now. If so, they become the accepted ones.
  bool accepts_itineraries();
  // The robots that the last refusal would have put at risk.
  const std::vector<int>& endangered() const { return endangered_; }

 private:
  VertexId rejoins_at(const Bystander& bystander) const;
  bool is_no_worse(const Risk& risk);

  const Lanes& lanes_;
  SafeStateSearch search_;
  const std::vector<Robot>* robots_ = nullptr;
  bool all_two_way_ = true;
  Placement bystanders_;  // at kNone for those beside the lanes
  Risk accepted_;
  std::vector<VertexId> accepted_ends_;
  std::vector<int> endangered_;
};

}  // namespace ccbs::lifelong

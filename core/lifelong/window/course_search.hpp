// The best course of one robot within the window. It is safe interval path planning with soft
// obstacles (SIPPS; Li et al., 2022): the robot may take what others hold, at a toll for each hold.
#pragma once

#include "lifelong/window/holds.hpp"

namespace ccbs::lifelong {

class CourseSearch {
 public:
  CourseSearch(const Hops& hops, const Holds& holds)
      : hops_(hops), holds_(holds), labels_(hops.place_count(), kNone) {}

  // False if it finds none that costs less than `limit`, tolls included. It displaces nobody
  // before the slot `grace`. The mover's own holds must have been removed.
  bool find(const Mover& mover, float limit, float toll, int grace, Course& found);

 private:
  struct Node {
    Pose pose;  // The robot holds its place through this slot.
    float tolls;
    Step step;
    int parent, next_label;
  };

  Slots shut(PlaceId place) const { return holds_[place].firm | (holds_[place].held & in_grace_); }
  float tolls_for_staying(PlaceId place, Slots slots) const {
    return toll_ * count_of(holds_[place].begins & slots);
  }
  void open(const Node& node);
  bool is_dominated(const Node& node) const;
  void expand(int index);
  void try_hop(int index, HopId hop, int last_departure);

  const Hops& hops_;
  const Holds& holds_;
  const Mover* mover_ = nullptr;
  Slots in_grace_ = 0;
  float toll_ = 0, best_cost_ = 0;
  int best_ = kNone;
  std::vector<Node> nodes_;
  std::vector<std::pair<float, int>> open_;
  std::vector<int> labels_;  // for each place, the last node that was expanded there
};

}  // namespace ccbs::lifelong

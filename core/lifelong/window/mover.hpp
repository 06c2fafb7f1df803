// One robot within the window: where it sets out, what it wants, and what a course costs it.
#pragma once

#include "lifelong/window/costs_to_go.hpp"
#include "lifelong/window/slots.hpp"

namespace ccbs::lifelong {

// A course pays only this share of its hops' surcharges. Within the window it is known whom it
// meets.
inline constexpr float kShareOfSurcharge = 0.3;

// A hop and the slot of its departure. With kNone for a hop, a visit and the slot of its end.
struct Step {
  HopId hop;
  int slot;
};

// A robot stays at the end of its course. `cost` is about when its last stop would be over.
struct Course {
  std::vector<Step> steps;
  float cost = 0;
};

// A robot that is ready to go on.
struct Pose {
  PlaceId place;
  int slot, visits;
  float heading;
  float cost;  // so far, without the time, until its last stop is over
  bool at_rest;
};

// A stop that is still to be visited.
struct Leg {
  const Stop* stop;
  const CostsToGo* costs;
  float after;  // guided seconds from the arrival there, to the end of the last stop
};

struct Mover {
  int robot;
  const Hops* hops;
  const Guidance* guidance;
  const RobotType* type;
  const float* durations;  // of each hop
  float slot_seconds;
  float slot_cost;  // about the guided seconds that it could get nearer in a slot
  float weight;
  Pose start;
  std::vector<Leg> legs{};
  bool stays = false;               // after them
  const int32_t* depths = nullptr;  // of each place, if it must come out of a blind lane
  Course course{};

  int slots_for(double seconds) const { return std::min(seconds / slot_seconds + 0.5, 1e6); }
  int slots_on(HopId hop) const { return std::max(slots_for(durations[hop]), 1); }
  bool has_work(const Pose& pose) const { return pose.visits < static_cast<int>(legs.size()); }
  bool may_visit(const Pose& pose) const {
    return has_work(pose) && legs[pose.visits].costs->goal() == pose.place && pose.slot < kSlots;
  }
  bool may_move(const Pose& pose) const { return has_work(pose) || !stays; }

  int earliest_departure(const Pose& pose, HopId hop) const {
    const State state{kNone, 0, pose.heading, pose.at_rest};
    return pose.slot + slots_for(type->time_to_leave(state, (*hops)[hop].heading));
  }

  Pose after_hop(const Pose& pose, HopId hop, int departure) const {
    const float toll = has_work(pose) ? kShareOfSurcharge * guidance->surcharge(hop)
                                      : kMotionCost * durations[hop];
    return {(*hops)[hop].to,      departure + slots_on(hop), pose.visits,
            (*hops)[hop].heading, pose.cost + toll,          false};
  }

  Pose after_visit(Pose pose) const {
    const State state =
        type->after(*legs[pose.visits++].stop, {kNone, 0, pose.heading, pose.at_rest});
    pose.slot += slots_for(state.time);
    pose.heading = state.heading, pose.at_rest = true;
    if (!has_work(pose)) pose.cost += pose.slot * slot_cost;
    return pose;
  }

  // Guided seconds until its last stop is over. It must have work.
  float left_after(const Pose& pose) const {
    const Leg& leg = legs[pose.visits];
    return leg.costs->from(pose.place, pose.heading) + leg.after;
  }

  // About the least that a course through this pose can cost.
  float least_cost(const Pose& pose) const {
    return pose.cost + (has_work(pose) ? pose.slot * slot_cost + left_after(pose) : 0);
  }

  float cost_of_ending(const Pose& pose) const {
    const VertexId vertex = hops->vertex(pose.place);
    if (has_work(pose)) {
      return least_cost(pose) + std::max(kSlots - pose.slot, 0) * slot_cost +
             (hops->lanes().may_wait(vertex) ? 0 : kNoParking);
    }
    const PlaceId work_ends = legs.empty() ? start.place : legs.back().costs->goal();
    return pose.cost + (stays ? 0 : type->cost_to_park(vertex, hops->vertex(work_ends))) +
           (depths ? depths[pose.place] * kSlotsPerHop * slot_seconds : 0);
  }

  Pose after(const Pose& pose, Step step) const {
    return step.hop == kNone ? after_visit(pose) : after_hop(pose, step.hop, step.slot);
  }
  Pose end() const {
    Pose pose = start;
    for (const Step step : course.steps) pose = after(pose, step);
    return pose;
  }

  // Calls `visit(place, slots)` for each hold of its course, as holds.hpp describes them.
  template <typename Visitor>
  void each_hold(Visitor visit) const {
    PlaceId place = start.place;
    int since = 0;
    for (const Step step : course.steps) {
      if (step.hop == kNone) continue;
      visit(place, slots_between(since, step.slot + 1));
      hops->each_passed(step.hop, [&](PlaceId passed) { visit(passed, Slots{1} << step.slot); });
      place = (*hops)[step.hop].to, since = step.slot;
    }
    visit(place, slots_from(since));
  }
};

}  // namespace ccbs::lifelong

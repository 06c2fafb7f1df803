#include "ccbs/splits.hpp"

#include "ccbs/corridors.hpp"

namespace ccbs::optimal {

void Splitter::list(int a, const std::vector<Leg>& a_legs, int b, const std::vector<Leg>& b_legs,
                    std::vector<Split>& splits) const {
  const double near =
      instance_.conflict_reach(instance_.agents[a].radius, instance_.agents[b].radius);
  splits.clear();
  std::optional<Split> last_on_goal, on_corridor;
  for (size_t i = 0, j = 0; !(a_legs[i].rests() && b_legs[j].rests());) {
    const Leg &x = a_legs[i], &y = b_legs[j];
    const int a_index = i, b_index = j;
    x.end() < y.end() ? ++i : ++j;
    if (!in_conflict(x, y, near, instant_)) continue;
    if (!on_corridor && settings_.uses(kCorridorSplit)) {
      on_corridor =
          x.moves()
              ? split_on_corridor(instance_, instant_, a, a_legs, a_index, b, b_legs, b_index)
              : split_on_corridor(instance_, instant_, b, b_legs, b_index, a, a_legs, a_index);
    }
    if ((x.rests() || y.rests()) && settings_.uses(kGoalSplit)) {
      last_on_goal = x.rests() ? on_goal(a, b, y) : on_goal(b, a, x);
    } else {
      if (x.moves()) splits.push_back(on_move(a, x, b, y));
      if (y.moves()) splits.push_back(on_move(b, y, a, x));
    }
  }
  if (on_corridor) splits.insert(splits.begin(), *on_corridor);
  if (last_on_goal) splits.insert(splits.begin(), *last_on_goal);
}

// Sound: the pivot starts its arc in the window, or it doesn't. If it does, the other agent may
// do nothing that collides with every start in the window. The window is the longest for which
// that still rules out the other's leg; against a wait it takes at most half of the time that the
// move is near, and leaves the other half to the ban on the vertex (Combrink et al., 2025).
Split Splitter::on_move(int pivot, const Leg& move, int other, const Leg& leg) const {
  const double begin = move.start - instant_;
  double end;
  Constraint gives_way;
  if (leg.moves()) {
    const Interval offsets = unsafe_offsets(move.motion, leg.motion, reach(pivot, other));
    end = leg.start + offsets.end - instant_;
    gives_way = {Constraint::kAvoidArc, leg.arc, kNone, end - offsets.end, begin - offsets.begin};
  } else {
    const Interval near = chord(move.motion, leg.motion.origin, reach(pivot, other));
    end = std::min(move.start + (near.end - near.begin) / 2, leg.end() - near.begin) - instant_;
    gives_way = {Constraint::kAvoidVertex, leg.vertex, kNone, end + near.begin, begin + near.end};
  }
  if (settings_.uses(kWidening))
    gives_way = {Constraint::kClearOfMove, move.arc, pivot, begin, end};
  Split split{pivot, other, {Constraint::kAvoidArc, move.arc, kNone, begin, end}, gives_way, {}};
  if (settings_.uses(kDisjoint)) split.insists = {Constraint::kUseArc, move.arc, kNone, begin, end};
  return split;
}

// Sound: the pivot's last arrival is after the time at which the move leaves its goal's reach, or
// it isn't. If it isn't, the pivot is at its goal from then on, and the other must keep clear.
Split Splitter::on_goal(int pivot, int other, const Leg& move) const {
  const Vec goal = instance_.graph->position(instance_.agents[pivot].goal);
  const double time = move.start + chord(move.motion, goal, reach(pivot, other)).end - instant_;
  Split split{pivot,
              other,
              {Constraint::kArriveAfter, kNone, kNone, time, kInfinity},
              {Constraint::kClearOfGoal, kNone, pivot, time, kInfinity},
              {}};
  if (settings_.uses(kDisjoint)) split.insists = {Constraint::kArriveBefore, kNone, kNone, 0, time};
  return split;
}

// Sound, given its premise. The time at which an agent could reach its goal never falls as it
// goes, so a pivot that is not too late at `by` was never too late before.
Split Splitter::on_delay(int pivot, int other, double by,
                         const std::array<double, 2>& costs) const {
  Split split{pivot,
              other,
              {Constraint::kBarrier, kNone, kNone, by, costs[0]},
              {Constraint::kBarrier, kNone, kNone, by, costs[1]},
              {}};
  if (settings_.uses(kDisjoint) && by < costs[0] && costs[0] < kInfinity) {
    split.insists = {Constraint::kOnSchedule, kNone, kNone, by, costs[0]};
  }
  return split;
}

}  // namespace ccbs::optimal

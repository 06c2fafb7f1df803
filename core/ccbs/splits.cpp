#include "ccbs/splits.hpp"

namespace ccbs::optimal {

void Splitter::list(int a, const std::vector<Action>& a_actions, int b,
                    const std::vector<Action>& b_actions, std::vector<Split>& splits) {
  const double near =
      instance_.conflict_reach(instance_.agents[a].radius, instance_.agents[b].radius);
  splits.clear();
  on_corridors_.clear();
  std::optional<Split> last_on_target;
  for (size_t i = 0, j = 0; !(a_actions[i].rests() && b_actions[j].rests());) {
    const Action &x = a_actions[i], &y = b_actions[j];
    const int a_index = i, b_index = j;
    x.end() < y.end() ? ++i : ++j;
    if (!in_conflict(x, y, near, instant_)) continue;
    if (on_corridors_.empty() && settings_.uses(kCorridorSplit))
      corridors_.list({a, a_actions, a_index}, {b, b_actions, b_index}, on_corridors_);
    if ((x.rests() || y.rests()) && settings_.uses(kGoalSplit)) {
      last_on_target = x.rests() ? on_target(a, b, y) : on_target(b, a, x);
    } else {
      if (x.moves()) splits.push_back(on_move(a, x, b, y));
      if (y.moves()) splits.push_back(on_move(b, y, a, x));
    }
  }
  splits.insert(splits.begin(), on_corridors_.begin(), on_corridors_.end());
  if (last_on_target) splits.insert(splits.begin(), *last_on_target);
}

// Sound: the agent starts its arc in the window, or it doesn't. If it does, the other agent may
// do nothing that collides with every start in the window. The window is the longest for which
// that still rules out the other's action; against a wait it takes only a share of the time that
// the move is near, and leaves the rest to the ban on the vertex (Combrink et al., 2025).
Split Splitter::on_move(int agent, const Action& move, int other, const Action& action) const {
  const double begin = move.start - instant_;
  double end;
  Constraint other_negative;
  if (action.moves()) {
    const Interval offsets = unsafe_offsets(move.motion, action.motion, reach(agent, other));
    end = action.start + offsets.end - instant_;
    other_negative = {Constraint::kAvoidArc, action.arc, kNone, end - offsets.end,
                      begin - offsets.begin};
  } else {
    // Any share under 1 will do. On lanes waits are long, and a large one gets past them sooner.
    const double share = is_made_of_lanes(*instance_.graph) ? 0.9 : 0.5;
    const Interval near = chord(move.motion, action.motion.origin, reach(agent, other));
    end = std::min(move.start + (near.end - near.begin) * share, action.end() - near.begin) -
          instant_;
    other_negative = {Constraint::kAvoidVertex, action.vertex, kNone, end + near.begin,
                      begin + near.end};
  }
  if (settings_.uses(kWidening))
    other_negative = {Constraint::kClearOfMove, move.arc, agent, begin, end};
  Split split{
      agent, other, {Constraint::kAvoidArc, move.arc, kNone, begin, end}, other_negative, {}};
  if (settings_.uses(kDisjoint))
    split.positive = {Constraint::kUseArc, move.arc, kNone, begin, end};
  return split;
}

// Sound: the agent's last arrival is after the time at which the move leaves its goal's reach, or
// it isn't. If it isn't, the agent is at its goal from then on, and the other must keep clear.
Split Splitter::on_target(int agent, int other, const Action& move) const {
  const Vec goal = instance_.graph->position(instance_.agents[agent].goal);
  const double time = move.start + chord(move.motion, goal, reach(agent, other)).end - instant_;
  Split split{agent,
              other,
              {Constraint::kArriveAfter, kNone, kNone, time, kInfinity},
              {Constraint::kClearOfGoal, kNone, agent, time, kInfinity},
              {}};
  if (settings_.uses(kDisjoint))
    split.positive = {Constraint::kArriveBefore, kNone, kNone, 0, time};
  return split;
}

// Sound, given its premise. The time at which an agent could reach its goal never falls as it
// goes, so a agent that is not too late at `by` was never too late before.
Split Splitter::on_delay(int agent, int other, double by,
                         const std::array<double, 2>& costs) const {
  Split split{agent,
              other,
              {Constraint::kBarrier, kNone, kNone, by, costs[0]},
              {Constraint::kBarrier, kNone, kNone, by, costs[1]},
              {}};
  if (settings_.uses(kDisjoint) && by < costs[0] && costs[0] < kInfinity) {
    split.positive = {Constraint::kOnSchedule, kNone, kNone, by, costs[0]};
  }
  return split;
}

}  // namespace ccbs::optimal

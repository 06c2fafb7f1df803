#include "ccbs/speedups/corridor_reasoning.hpp"

namespace ccbs::optimal {
namespace {

// The actions from `first` to `last` of a route, which take `driving` seconds without their waits.
struct Traversal {
  const std::vector<Action>& actions;
  int first, last;
  double driving = actions[first].motion.duration;

  // The move before or after the traversal, or -1. It may lie beyond a wait if `past_waits`.
  int neighbour(int direction, bool past_waits) const {
    const int count = actions.size();
    int index = (direction < 0 ? first : last) + direction;
    if (past_waits && index >= 0 && index < count && !actions[index].moves()) index += direction;
    return index >= 0 && index < count && actions[index].moves() ? index : -1;
  }
  void include(int index) {
    first = std::min(first, index);
    last = std::max(last, index);
    driving += actions[index].motion.duration;
  }
};

bool opposed(const Graph& graph, const Action& x, const Action& y) {
  if (!x.moves() || !y.moves()) return false;
  const Arc &there = graph.arc(x.arc), &back = graph.arc(y.arc);
  return there.from == back.to && there.to == back.from;
}

// Lengthens `ahead` at its end and `behind` at its start, over vertices with two neighbours.
void extend(const Graph& graph, Traversal& ahead, Traversal& behind, bool past_waits) {
  while (true) {
    const int next = ahead.neighbour(1, past_waits), previous = behind.neighbour(-1, past_waits);
    if (next < 0 || previous < 0 || !opposed(graph, ahead.actions[next], behind.actions[previous]))
      return;
    const Arc &in = graph.arc(ahead.actions[ahead.last].arc),
              &out = graph.arc(ahead.actions[next].arc);
    const VertexId joint = in.to, entrance = ahead.actions[ahead.first].vertex;
    if (out.from != joint || out.to == in.from || out.to == entrance) return;
    if (graph.first_out(joint + 1) - graph.first_out(joint) != 2) return;
    if (graph.first_in(joint + 1) - graph.first_in(joint) != 2) return;
    ahead.include(next);
    behind.include(previous);
  }
}

}  // namespace

// Sound: two robots that drive right through a corridor in opposite directions meet in it, unless
// one has left its end, and got clear, before the other sets off from there. Waiting inside only
// makes that later. So two traversals that begin within these windows collide, and a plan has at
// most one.
std::optional<Split> split_on_corridor(const Instance& instance, double instant, int a,
                                       const std::vector<Action>& a_actions, int a_index, int b,
                                       const std::vector<Action>& b_actions, int b_index) {
  const Graph& graph = *instance.graph;
  const int last = std::min<int>(b_index + 2, b_actions.size() - 1);
  int facing = std::max(b_index - 2, 0);
  while (facing <= last && !opposed(graph, a_actions[a_index], b_actions[facing])) ++facing;
  if (facing > last) return std::nullopt;

  const Agent &first = instance.agents[a], &second = instance.agents[b];
  const double to_clear =
      instance.reach(first.radius, second.radius) * std::max(first.pace, second.pace);
  for (const bool past_waits : {true, false}) {
    Traversal there{a_actions, a_index, a_index}, back{b_actions, facing, facing};
    extend(graph, there, back, past_waits);
    extend(graph, back, there, past_waits);
    if (there.first == there.last) break;
    const auto ban = [&](const Traversal& own, const Traversal& other) {
      const Action& entry = own.actions[own.first];
      const double clear = other.actions[other.first].start + other.driving + to_clear;
      return Constraint{Constraint::kAvoidCorridor, entry.arc, own.actions[own.last].arc,
                        entry.start - instant, clear - instant};
    };
    const Split split{a, b, ban(there, back), ban(back, there), {}};
    const auto cuts = [instant](const Constraint& ban) {
      return ban.end > ban.begin + 3 * instant;
    };
    if (cuts(split.negative) && cuts(split.other_negative)) return split;
  }
  return std::nullopt;
}

}  // namespace ccbs::optimal

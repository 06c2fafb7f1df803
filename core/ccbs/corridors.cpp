#include "ccbs/corridors.hpp"

namespace ccbs::optimal {
namespace {

// The legs from `first` to `last` of a route, which take `driving` seconds without their waits.
struct Passage {
  const std::vector<Leg>& legs;
  int first, last;
  double driving = legs[first].motion.duration;

  // The move before or after the passage, or -1. It may lie beyond a wait if `past_waits`.
  int neighbour(int direction, bool past_waits) const {
    const int count = legs.size();
    int index = (direction < 0 ? first : last) + direction;
    if (past_waits && index >= 0 && index < count && !legs[index].moves()) index += direction;
    return index >= 0 && index < count && legs[index].moves() ? index : -1;
  }
  void include(int index) {
    first = std::min(first, index);
    last = std::max(last, index);
    driving += legs[index].motion.duration;
  }
};

bool opposed(const Graph& graph, const Leg& x, const Leg& y) {
  if (!x.moves() || !y.moves()) return false;
  const Arc &there = graph.arc(x.arc), &back = graph.arc(y.arc);
  return there.from == back.to && there.to == back.from;
}

// Lengthens `ahead` at its end and `behind` at its start, over vertices with two neighbours.
void extend(const Graph& graph, Passage& ahead, Passage& behind, bool past_waits) {
  while (true) {
    const int next = ahead.neighbour(1, past_waits), previous = behind.neighbour(-1, past_waits);
    if (next < 0 || previous < 0 || !opposed(graph, ahead.legs[next], behind.legs[previous]))
      return;
    const Arc &in = graph.arc(ahead.legs[ahead.last].arc), &out = graph.arc(ahead.legs[next].arc);
    const VertexId joint = in.to, entrance = ahead.legs[ahead.first].vertex;
    if (out.from != joint || out.to == in.from || out.to == entrance) return;
    if (graph.first_out(joint + 1) - graph.first_out(joint) != 2) return;
    if (graph.first_in(joint + 1) - graph.first_in(joint) != 2) return;
    ahead.include(next);
    behind.include(previous);
  }
}

}  // namespace

// Sound: two robots that drive right through a lane in opposite directions meet in it, unless one
// has left its end, and got clear, before the other sets off from there. Waiting inside only makes
// that later. So two passages that begin within these windows collide, and a plan has at most one.
std::optional<Split> split_on_corridor(const Instance& instance, double instant, int a,
                                       const std::vector<Leg>& a_legs, int a_index, int b,
                                       const std::vector<Leg>& b_legs, int b_index) {
  const Graph& graph = *instance.graph;
  const int last = std::min<int>(b_index + 2, b_legs.size() - 1);
  int facing = std::max(b_index - 2, 0);
  while (facing <= last && !opposed(graph, a_legs[a_index], b_legs[facing])) ++facing;
  if (facing > last) return std::nullopt;

  const Agent &first = instance.agents[a], &second = instance.agents[b];
  const double to_clear =
      instance.reach(first.radius, second.radius) * std::max(first.pace, second.pace);
  for (const bool past_waits : {true, false}) {
    Passage there{a_legs, a_index, a_index}, back{b_legs, facing, facing};
    extend(graph, there, back, past_waits);
    extend(graph, back, there, past_waits);
    if (there.first == there.last) break;
    const auto ban = [&](const Passage& own, const Passage& other) {
      const Leg& entry = own.legs[own.first];
      const double clear = other.legs[other.first].start + other.driving + to_clear;
      return Constraint{Constraint::kAvoidPassage, entry.arc, own.legs[own.last].arc,
                        entry.start - instant, clear - instant};
    };
    const Split split{a, b, ban(there, back), ban(back, there), {}};
    const auto cuts = [instant](const Constraint& ban) {
      return ban.end > ban.begin + 3 * instant;
    };
    if (cuts(split.yields) && cuts(split.gives_way)) return split;
  }
  return std::nullopt;
}

}  // namespace ccbs::optimal

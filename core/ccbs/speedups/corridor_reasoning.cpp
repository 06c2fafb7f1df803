#include "ccbs/speedups/corridor_reasoning.hpp"

#include <utility>

namespace ccbs::optimal {
namespace {

constexpr int kBefore = -1, kAfter = 1;

// A robot can leave such a vertex and come back in no time, which its actions don't show.
bool has_twin(const Graph& graph, VertexId vertex) {
  for (ArcId id = graph.first_out(vertex); id < graph.first_out(vertex + 1); ++id) {
    if (graph.arc(id).length == 0) return true;
  }
  return false;
}

bool is_junction(const Graph& graph, VertexId vertex) {
  return graph.first_out(vertex + 1) - graph.first_out(vertex) != 2 ||
         graph.first_in(vertex + 1) - graph.first_in(vertex) != 2;
}

bool opposed(const Graph& graph, const Action& x, const Action& y) {
  if (!x.moves() || !y.moves()) return false;
  const Arc &there = graph.arc(x.arc), &back = graph.arc(y.arc);
  return there.from == back.to && there.to == back.from;
}

}  // namespace

// The actions from `first` to `last` of a route, which take `driving` seconds without their waits.
struct CorridorSplitter::Passage {
  const Graph& graph;
  int agent;
  const std::vector<Action>& actions;
  int first, last = first;
  double driving = actions[first].motion.duration;
  bool has_narrows = false;  // a vertex within it that is no junction

  VertexId entrance() const { return actions[first].vertex; }
  VertexId exit() const { return graph.arc(actions[last].arc).to; }
  double departure() const { return actions[first].start; }
  // At the entrance. Beside a twin it may be earlier.
  double arrival() const {
    const bool waited = first > 0 && !actions[first - 1].moves() && !has_twin(graph, entrance());
    return actions[first - waited].start;
  }

  // The move before or after it, which may lie beyond a wait, or kNone.
  int neighbour(int side) const {
    const int count = actions.size();
    int index = (side == kBefore ? first : last) + side;
    if (index >= 0 && index < count && !actions[index].moves()) index += side;
    return index >= 0 && index < count && actions[index].moves() ? index : kNone;
  }

  // Lengthens it at its end, and `back` at its start, for as long as they are opposed.
  void extend_against(Passage& back, bool through_junctions) {
    while (true) {
      const int next = neighbour(kAfter), previous = back.neighbour(kBefore);
      if (next == kNone || previous == kNone) return;
      if (!opposed(graph, actions[next], back.actions[previous]) || has_twin(graph, exit())) return;
      const bool at_junction = is_junction(graph, exit());
      if ((at_junction && !through_junctions) || passes(graph.arc(actions[next].arc).to)) return;
      has_narrows = back.has_narrows = has_narrows || !at_junction;
      driving += actions[last = next].motion.duration;
      back.driving += back.actions[back.first = previous].motion.duration;
    }
  }

  // For a neighbour of the exit. Only a junction can be reached again from elsewhere.
  bool passes(VertexId vertex) const {
    if (vertex == entrance() || vertex == actions[last].vertex) return true;
    return is_junction(graph, vertex) &&
           std::any_of(&actions[first], &actions[last],
                       [vertex](const Action& each) { return each.vertex == vertex; });
  }
};

void CorridorSplitter::list(Moment a, Moment b, std::vector<Split>& splits) {
  if (!a.actions[a.index].moves()) return list(b, a, splits);
  const int last = std::min<int>(b.index + 2, b.actions.size() - 1);
  int facing = std::max(b.index - 2, 0);
  while (facing <= last && !opposed(graph_, a.actions[a.index], b.actions[facing])) ++facing;
  if (facing > last) return;

  // The longer corridor makes a robot wait longer, but may let it step aside. So both are offered.
  int shorter = -1;
  for (const bool through_junctions : {false, true}) {
    Passage there{graph_, a.agent, a.actions, a.index}, back{graph_, b.agent, b.actions, facing};
    there.extend_against(back, through_junctions);
    back.extend_against(there, through_junctions);
    const int length = there.last - there.first;
    if (std::exchange(shorter, length) == length) return;
    // Where there is room to pass, an ordinary split does as well, and is cheaper.
    if (!there.has_narrows && !is_made_of_lanes(graph_)) continue;
    if (const auto found = split(there, back)) splits.insert(splits.begin(), *found);
  }
}

// Sound: a robot is in the corridor from its arrival at the entrance. Two that drive through in
// opposite directions meet there, unless one has reached its exit, and got clear, before the other
// arrives. Waiting inside only makes that later. So two that break these constraints fit in neither
// order.
std::optional<Split> CorridorSplitter::split(const Passage& there, const Passage& back) {
  const Agent &first = instance_.agents[there.agent], &second = instance_.agents[back.agent];
  const double to_clear =
      instance_.reach(first.radius, second.radius) * std::max(first.pace, second.pace);
  const auto clear_at = [&](const Passage& passage) {
    return passage.departure() + passage.driving + to_clear - instant_;
  };
  if (there.arrival() + 2 * instant_ > clear_at(back)) return std::nullopt;
  if (back.arrival() + 2 * instant_ > clear_at(there)) return std::nullopt;
  const auto ban = [&](const Passage& own, const Passage& other) {
    return Constraint{Constraint::kAvoidCorridor,
                      own.actions[own.first].arc,
                      kNone,
                      own.departure() - instant_,
                      clear_at(other),
                      corridor_of(own)};
  };
  Split split{there.agent, back.agent, ban(there, back), ban(back, there), {}};
  if (is_disjoint_) {  // as far as a positive constraint can say that the first is broken
    split.positive = {Constraint::kUseArc, split.negative.location, kNone, split.negative.begin,
                      kInfinity};
  }
  return split;
}

// Each is made once, so that equal constraints have equal fingerprints.
const Corridor* CorridorSplitter::corridor_of(const Passage& passage) {
  Fingerprint key;
  std::vector<ArcId> arcs;
  for (int index = passage.first; index <= passage.last; ++index) {
    if (const Action& action = passage.actions[index]; action.moves())
      key = key.then(arcs.emplace_back(action.arc));
  }
  if (const Corridor* known = known_.find(key)) return known;
  for (size_t forwards = arcs.size(); forwards-- > 0;) {
    const Arc& arc = graph_.arc(arcs[forwards]);
    for (ArcId id = graph_.first_out(arc.to); id < graph_.first_out(arc.to + 1); ++id) {
      if (graph_.arc(id).to == arc.from) arcs.push_back(id);
    }
  }
  std::sort(arcs.begin(), arcs.end());
  const Corridor corridor{passage.entrance(), passage.exit(), arena_.add_all(arcs)};
  return known_.keep(key, arena_.add(corridor));
}

}  // namespace ccbs::optimal

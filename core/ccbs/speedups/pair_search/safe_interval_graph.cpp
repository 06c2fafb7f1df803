#include "ccbs/speedups/pair_search/safe_interval_graph.hpp"

namespace ccbs::optimal {

std::vector<int32_t> SafeIntervalGraph::load(int agent, const ConstraintList* constraints) {
  table_.load(agent, constraints);
  for (const Node& node : nodes_) first_at_vertex_[node.vertex] = kNone;
  nodes_.clear();
  transitions_.clear();
  const VertexId start = table_.agent().start;
  const double safe_until = table_.first_safe_until();
  const PendingSet pending = table_.pending_at_start();
  std::vector<int32_t> first{node_at(start, safe_until, pending, false)};
  if (table_.may_rest(start, safe_until, pending) && table_.arrival().begin <= 0) {
    first.push_back(node_at(start, safe_until, 0, true));
  }
  return first;
}

void SafeIntervalGraph::explore(int32_t index) {
  const Node from = nodes_[index];
  if (from.first_transition != kNone) return;
  const Graph& graph = *instance_.graph;
  const size_t first = transitions_.size();
  effort_.spend(1 + (graph.first_out(from.vertex + 1) - graph.first_out(from.vertex)) / 2);
  for (ArcId id = graph.first_out(from.vertex); id < graph.first_out(from.vertex + 1); ++id) {
    const Arc& arc = graph.arc(id);
    if (from.final || !agent().may_use(id, arc)) continue;
    if ((*agent().time_to_goal)[arc.to] == kInfinity) continue;
    PendingSet pending = from.pending;
    if (!table_.follow_corridors(id, pending)) continue;
    const double duration = agent().duration(arc), release = duration == 0 ? 0 : agent().start_time;
    table_.for_each_departure(id, arc.to, duration, release, from.latest,
                              [&](double earliest, double latest, double safe_until) {
                                add_transitions(id, {earliest, latest}, safe_until, pending,
                                                pending);
                              });
  }
  std::sort(transitions_.begin() + first, transitions_.end(),
            [](const Transition& a, const Transition& b) {
              return std::pair(a.to_goal, a.target) < std::pair(b.to_goal, b.target);
            });
  nodes_[index].first_transition = first;
  nodes_[index].last_transition = transitions_.size();
}

// One transition for each subset of the `optional` tracked constraints that a start in `starts` can
// do.
void SafeIntervalGraph::add_transitions(ArcId arc, Interval starts, double safe_until,
                                        PendingSet pending, PendingSet optional) {
  while (optional) {
    const int bit = __builtin_ctz(optional);
    optional &= optional - 1;
    const auto [from, until] = table_.fulfilling_starts(table_.tracked_constraints()[bit], arc);
    const Interval both{std::max(starts.begin, from), std::min(starts.end, until)};
    if (both.begin > both.end) continue;
    effort_.spend();
    add_transitions(arc, both, safe_until, pending & ~(1u << bit), optional);
    // Those starts need not be listed again, with more that is pending.
    if (from == -kInfinity) starts.begin = until;
    if (until == kInfinity) starts.end = from;
    if (starts.begin > starts.end) return;
  }
  const VertexId to = instance_.graph->arc(arc).to;
  const Motion motion = instance_.motion(agent(), arc);
  const auto add = [&](bool final, double earliest, double latest_arrival) {
    const int32_t target = node_at(to, safe_until, pending, final);
    const double latest = std::min(latest_arrival, nodes_[target].latest) - motion.duration;
    const Interval times{std::max(starts.begin, earliest), std::min(starts.end, latest)};
    if (times.begin > times.end + kRounding) return;
    transitions_.push_back({motion, times, motion.duration + nodes_[target].to_goal, arc, target});
  };
  if (table_.may_rest(to, safe_until, pending)) {
    add(true, table_.arrival().begin - motion.duration, table_.arrival().end);
  }
  add(false, 0, kInfinity);
}

int32_t SafeIntervalGraph::node_at(VertexId vertex, double safe_until, PendingSet pending,
                                   bool final) {
  int32_t& first = first_at_vertex_[vertex];
  for (int32_t index = first; index != kNone; index = nodes_[index].next_at_vertex) {
    const Node& node = nodes_[index];
    if (node.safe_until == safe_until && node.pending == pending && node.final == final)
      return index;
  }
  const double to_goal = (*agent().time_to_goal)[vertex];
  double latest = std::min(safe_until, final ? kInfinity : table_.arrival().end - to_goal);
  for (PendingSet rest = pending & table_.positives(); rest; rest &= rest - 1) {
    const TrackedConstraint& tracked = table_.tracked_constraints()[__builtin_ctz(rest)];
    latest = std::min(latest, tracked.end - table_.least_time_to(tracked, vertex) + kRounding);
  }
  nodes_.push_back({vertex, pending, safe_until, latest, to_goal, final, kNone, kNone, first});
  return first = nodes_.size() - 1;
}

}  // namespace ccbs::optimal

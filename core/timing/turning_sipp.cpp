#include "timing/turning_sipp.hpp"

namespace ccbs::timing {
namespace {

int64_t key(ArcId arc, int interval) { return static_cast<int64_t>(interval) << 32 | (arc + 1); }

}  // namespace

TurningSipp::TurningSipp(const Instance& instance, Occupancy& occupancy, Effort& effort)
    : instance_(instance),
      occupancy_(occupancy),
      effort_(effort),
      by_vertex_(instance.graph->vertex_count()) {}

TurningSipp::Intervals TurningSipp::intervals_at(VertexId vertex, double radius, bool alone) {
  Intervals& known = by_vertex_[vertex];
  if (known.search == search_) return known;
  effort_.spend(8);
  known = {search_, static_cast<int>(intervals_.size())};
  if (alone) {
    intervals_.push_back({0, kInfinity});
  } else {
    occupancy_.safe_intervals(vertex, radius, intervals_);
  }
  known.end = intervals_.size();
  return known;
}

double TurningSipp::find(const Agent& agent, const TurnCosts& costs, double headway, double latest,
                         Route& route) {
  ++search_;
  intervals_.clear();
  arrivals_.clear();
  const bool alone = std::isnan(headway);
  const Intervals at_start = intervals_at(agent.start, agent.radius, alone);
  const Intervals at_goal = intervals_at(agent.goal, agent.radius, alone);
  if (at_start.first == at_start.end || intervals_[at_start.first].begin > 0) return kInfinity;
  if (at_goal.first == at_goal.end) return kInfinity;
  const Interval rest = intervals_[at_goal.end - 1];
  if (rest.end < kInfinity || rest.begin > latest) return kInfinity;

  nodes_.assign(1, {kNone, at_start.first, kNone, 0, 0});
  open_.assign(1, {0, 0, 0});
  double best = kInfinity;
  int last = kNone;
  while (!open_.empty() && open_.front().estimate < best) {
    std::pop_heap(open_.begin(), open_.end());
    const int index = open_.back().node;
    open_.pop_back();
    const Node node = nodes_[index];
    if (node.arrival > arrivals_[key(node.arc, node.interval)]) continue;
    if (node.interval == at_goal.end - 1) {
      const double cost = node.arrival + costs.between(node.arc, kNone);
      if (cost < best) best = cost, last = index;
    }
    expand(index, agent, costs, headway, std::min(latest, best));
  }
  if (best > latest || last == kNone) return kInfinity;
  route.clear();
  for (int i = last; i > 0; i = nodes_[i].parent)
    route.push_back({nodes_[i].arc, nodes_[i].departure});
  std::reverse(route.begin(), route.end());
  return best;
}

void TurningSipp::expand(int index, const Agent& agent, const TurnCosts& costs, double headway,
                         double latest) {
  const Graph& graph = *instance_.graph;
  const Node node = nodes_[index];
  const bool alone = std::isnan(headway);
  const VertexId vertex = node.arc == kNone ? agent.start : graph.arc(node.arc).to;
  const double ready = std::max(node.arrival, agent.start_time);
  for (ArcId id = graph.first_out(vertex); id < graph.first_out(vertex + 1); ++id) {
    const Arc& arc = graph.arc(id);
    if (!agent.may_use(id, arc)) continue;
    effort_.spend();
    const double duration = agent.duration(arc), to_goal = costs.time_to_goal(id);
    const double earliest = ready + costs.between(node.arc, id);
    const double must_leave = std::min(intervals_[node.interval].end, latest - duration - to_goal);
    if (to_goal == kInfinity || earliest > must_leave) continue;
    const Motion move = instance_.motion(agent, id);
    const Intervals there = intervals_at(arc.to, agent.radius, alone);
    for (int i = there.first; i < there.end; ++i) {
      double departure = std::max(earliest, intervals_[i].begin - duration);
      const double until = std::min(must_leave, intervals_[i].end - duration);
      if (departure > until) continue;
      double& known = arrivals_.try_emplace(key(id, i), kInfinity).first->second;
      if (departure + duration >= known) continue;
      effort_.spend(4);
      for (double tried = -kInfinity; !alone && tried < departure && departure <= until;) {
        tried = occupancy_.next_departure(move, agent.radius, departure, until, headway);
        departure = occupancy_.next_entry(id, duration, tried, headway);
      }
      if (departure > until || departure + duration >= known) continue;
      known = departure + duration;
      open_.push_back({known + to_goal * inflation_, known, static_cast<int>(nodes_.size())});
      std::push_heap(open_.begin(), open_.end());
      nodes_.push_back({id, i, index, departure, known});
    }
  }
}

}  // namespace ccbs::timing

#include "timing/turn_costs.hpp"

#include <queue>

namespace ccbs::timing {

ArcHeadings::ArcHeadings(const Graph& graph, Effort& effort) {
  for (ArcId id = 0; id < graph.arc_count(); ++id) {
    effort.spend();
    const auto [from, to] = graph.segment(id);
    of_arc.push_back(graph.arc(id).length > 1e-9 ? std::atan2(to.y - from.y, to.x - from.x) : NAN);
  }
  for (ArcId in = 0; in < graph.arc_count() && !has_gentle_corner; ++in) {
    effort.spend();
    const VertexId vertex = graph.arc(in).to;
    for (ArcId out = graph.first_out(vertex); out < graph.first_out(vertex + 1); ++out) {
      const double angle = std::abs(turn_between(of_arc[in], of_arc[out]));
      has_gentle_corner |= !(angle <= kStraight || angle > kSharp);
    }
  }
}

TurnCosts::TurnCosts(const Graph& graph, const ArcHeadings& headings, const Agent& agent,
                     const Driver& driver, bool as_bound)
    : graph_(graph),
      headings_(headings.of_arc),
      agent_(agent),
      driver_(driver),
      as_bound_(as_bound),
      head_start_(as_bound && headings.has_gentle_corner ? 1.5 * kSharp : 0),
      model_(driver.model) {
  if (as_bound) {
    model_.braking = model_.acceleration;
    model_.turn_braking = model_.turn_acceleration;
  }
}

// What a ramp from or to rest loses within one half of an arc. The halves of a route don't
// overlap, so these losses add up however short its runs are.
double TurnCosts::ramp_loss(ArcId id, double rate) const {
  const Arc& arc = graph_.arc(id);
  if (arc.length == 0) return 0;
  const double duration = agent_.duration(arc), speed = arc.length / duration;
  if (arc.length * rate >= speed * speed) return speed / (2 * rate);
  return std::sqrt(arc.length / rate) - duration / 2;
}

double TurnCosts::turn_time(double from, double to, double spared) const {
  if (std::isnan(from + to)) return 0;
  return model_.turn_time(std::max(std::abs(turn_between(from, to)) - spared, 0.0));
}

double TurnCosts::between(ArcId in, ArcId out) const {
  if (in == kNone && out == kNone) return turn_time(driver_.heading, driver_.goal_heading);
  const double from = in == kNone ? driver_.heading : headings_[in];
  const double to = out == kNone ? driver_.goal_heading : headings_[out];
  if (in != kNone && out != kNone) {
    // An arc of no length has no heading, and so no corner.
    const double angle = std::abs(turn_between(from, to));
    if (!(angle > (as_bound_ ? kSharp : kStraight))) return 0;
    if (const double speed = model_.corner_speed(angle, angle); speed > 0) {
      const double ramps = (1 / model_.acceleration + 1 / model_.braking) / 2;
      const double held = model_.holonomic ? 0 : std::max(angle - 2 * model_.aligned, 0.0);
      const double lost = model_.speed - speed;
      return (ramps * lost + model_.turn_time(held)) * lost / model_.speed;
    }
  }
  double cost = (in == kNone ? 0 : ramp_loss(in, model_.braking)) +
                (out == kNone ? 0 : ramp_loss(out, model_.acceleration));
  if (!model_.holonomic) return cost + turn_time(from, to, in == kNone ? 0 : head_start_);
  if (as_bound_ || in == kNone) return cost;  // A holonomic robot could turn on its way.
  return cost + (out == kNone ? turn_time(driver_.heading, driver_.goal_heading) : model_.settling);
}

double TurnCosts::least_time_from_start(VertexId vertex) const {
  return norm(graph_.position(vertex) - graph_.position(agent_.start)) * agent_.pace;
}

// A* over arcs, from the goal towards the start.
void TurnCosts::search(double slack, Effort& effort) {
  effort.spend(graph_.arc_count() / 64);
  times_.assign(graph_.arc_count(), kInfinity);
  time_alone_ = agent_.start == agent_.goal ? between(kNone, kNone) : kInfinity;
  using Entry = std::pair<double, ArcId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  const auto reach = [&](VertexId vertex, ArcId out, double onward) {
    const double from_start = least_time_from_start(vertex);
    effort.spend(1 + (graph_.first_in(vertex + 1) - graph_.first_in(vertex)) / 4);
    for (int32_t slot = graph_.first_in(vertex); slot < graph_.first_in(vertex + 1); ++slot) {
      const ArcId in = graph_.incoming(slot);
      if (onward >= times_[in] || !agent_.may_use(in, graph_.arc(in))) continue;
      const double time = onward + between(in, out);
      if (time >= times_[in]) continue;
      times_[in] = time;
      open.push({time + from_start, in});
    }
  };
  reach(agent_.goal, kNone, 0);
  for (; !open.empty() && open.top().first <= time_alone_ + slack;) {
    const auto [estimate, id] = open.top();
    open.pop();
    const Arc& arc = graph_.arc(id);
    if (estimate > times_[id] + least_time_from_start(arc.to) + 1e-9) continue;
    const double onward = times_[id] + agent_.duration(arc);
    if (arc.from == agent_.start) time_alone_ = std::min(time_alone_, onward + between(kNone, id));
    reach(arc.from, id, onward);
  }
  searched_to_ = open.empty() ? kInfinity : open.top().first;
}

double TurnCosts::time_to_goal(ArcId arc) const {
  const VertexId vertex = graph_.arc(arc).to;
  if (times_.empty()) return (*agent_.time_to_goal)[vertex];
  const double unsearched = searched_to_ - least_time_from_start(vertex);
  if (times_[arc] <= unsearched) return times_[arc];
  const double straight = norm(graph_.position(vertex) - graph_.position(agent_.goal));
  return std::max(unsearched, straight * agent_.pace);
}

}  // namespace ccbs::timing

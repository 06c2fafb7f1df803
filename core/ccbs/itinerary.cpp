#include "ccbs/itinerary.hpp"

namespace ccbs::optimal {

std::vector<int32_t> Itinerary::load(int agent, const ConstraintList* constraints) {
  rules_.load(agent, constraints);
  stops_.clear();
  trips_.clear();
  first_at_vertex_.clear();
  const VertexId start = rules_.agent().start;
  const double safe_until = rules_.first_safe_until();
  std::vector<int32_t> first{stop_at(start, safe_until, rules_.errands(), false)};
  if (rules_.may_rest(start, safe_until, rules_.errands()) && rules_.arrival().begin <= 0) {
    first.push_back(stop_at(start, safe_until, 0, true));
  }
  return first;
}

void Itinerary::explore(int32_t index) {
  const Stop from = stops_[index];
  if (from.first_trip != kNone) return;
  const Graph& graph = *instance_.graph;
  const size_t first = trips_.size();
  for (ArcId id = graph.first_out(from.vertex); id < graph.first_out(from.vertex + 1); ++id) {
    const Arc& arc = graph.arc(id);
    if (from.final || !agent().may_use(id, arc)) continue;
    if ((*agent().time_to_goal)[arc.to] == kInfinity) continue;
    DutySet to_do = from.to_do;
    if (!rules_.follow_lanes(id, to_do)) continue;
    effort_.spend();
    rules_.for_each_departure(id, arc.to, agent().duration(arc), agent().start_time, from.latest,
                              [&](double earliest, double latest, double safe_until) {
                                add_trips(id, {earliest, latest}, safe_until, to_do, to_do);
                              });
  }
  std::stable_sort(trips_.begin() + first, trips_.end(),
                   [](const Trip& a, const Trip& b) { return a.to_goal < b.to_goal; });
  stops_[index].first_trip = first;
  stops_[index].last_trip = trips_.size();
}

// One trip for each subset of the `optional` duties that a start in `starts` can do.
void Itinerary::add_trips(ArcId arc, Interval starts, double safe_until, DutySet to_do,
                          DutySet optional) {
  while (optional) {
    const int bit = __builtin_ctz(optional);
    optional &= optional - 1;
    const Duty& duty = rules_.duties()[bit];
    const auto do_within = [&](double from, double until) {
      const Interval both{std::max(starts.begin, from), std::min(starts.end, until)};
      effort_.spend();
      if (both.begin <= both.end) add_trips(arc, both, safe_until, to_do & ~(1u << bit), optional);
    };
    if (duty.arc != arc) continue;
    if (duty.exit == kNone) {
      do_within(duty.begin, duty.end);
    } else {
      do_within(0, duty.begin);
      do_within(duty.end, kInfinity);
    }
  }
  const VertexId to = instance_.graph->arc(arc).to;
  const Motion motion = instance_.motion(agent(), arc);
  const auto add = [&](bool final, double earliest, double latest_arrival) {
    const int32_t target = stop_at(to, safe_until, to_do, final);
    const double latest = std::min(latest_arrival, stops_[target].latest) - motion.duration;
    const Interval times{std::max(starts.begin, earliest), std::min(starts.end, latest)};
    if (times.begin > times.end + kRounding) return;
    trips_.push_back({motion, times, motion.duration + stops_[target].to_goal, arc, target});
  };
  if (rules_.may_rest(to, safe_until, to_do)) {
    add(true, rules_.arrival().begin - motion.duration, rules_.arrival().end);
  }
  add(false, 0, kInfinity);
}

int32_t Itinerary::stop_at(VertexId vertex, double safe_until, DutySet to_do, bool final) {
  int32_t& first = first_at_vertex_.try_emplace(vertex, kNone).first->second;
  for (int32_t index = first; index != kNone; index = stops_[index].next_at_vertex) {
    const Stop& stop = stops_[index];
    if (stop.safe_until == safe_until && stop.to_do == to_do && stop.final == final) return index;
  }
  const double to_goal = (*agent().time_to_goal)[vertex];
  double latest = std::min(safe_until, final ? kInfinity : rules_.arrival().end - to_goal);
  for (DutySet rest = to_do & rules_.errands(); rest; rest &= rest - 1) {
    const Duty& duty = rules_.duties()[__builtin_ctz(rest)];
    latest = std::min(latest, duty.end - rules_.least_time_to(duty, vertex) + kRounding);
  }
  stops_.push_back({vertex, to_do, safe_until, latest, to_goal, final, kNone, kNone, first});
  return first = stops_.size() - 1;
}

}  // namespace ccbs::optimal

// The part of the Replanner that plans a round as a window.
#include <algorithm>

#include "lifelong/replanner.hpp"

namespace ccbs::lifelong {

// False if the window would end at the risk of a jam. The itineraries are then as they were.
bool Replanner::plan_window(RoundResult& result) {
  const size_t known_stops = stops_within_hops_.size();
  if (!window_) window_.emplace(lanes_, stops_within_hops_, random_);
  for (const Robot& each : *robots_) {
    for (const Stop& stop : each.stops) {
      if (!window_->can_stop_at(stop.vertex)) stops_within_hops_.push_back(stop.vertex);
    }
  }
  if (stops_within_hops_.size() > known_stops) window_.emplace(lanes_, stops_within_hops_, random_);

  const bool is_guarded = !guard_.has_nothing_to_guard();
  if (is_guarded) {
    retime();
    drop_risky_moves();
  }
  escort_stalled_robot(result);
  std::vector<Itinerary> safe;
  if (is_guarded) safe = itineraries();
  WindowPlanner::Result planned = window_->run(
      *robots_, {deadline_, settings_.window_effort, settings_.elapsed, settings_.headway});
  if (!guard_.accepts_itineraries()) {
    restore(std::move(safe));
    return false;
  }
  result.dependencies = std::move(planned.dependencies);
  result.reachable_stops = std::move(planned.reachable_stops);
  result.estimates = std::move(planned.estimates);
  for (int index = 0; index < robot_count(); ++index) {
    // Nobody knows when it will get on, so its stop counts as left out.
    if (robot(index).stalled && robot(index).itinerary.moves.empty())
      result.estimates[index].clear();
  }
  result.finished = planned.finished;
  if (is_guarded) result.locks = guard_.accepted().locks;
  return true;
}

// One at a time, as all that it passes must wait for it.
void Replanner::escort_stalled_robot(RoundResult& result) {
  std::vector<int> stalled;
  for (int index = 0; index < robot_count(); ++index) {
    const Robot& each = robot(index);
    if (each.kept > each.claimed) return;
    const bool must_move_on = each.stops.empty() && each.itinerary.moves.empty() &&
                              parking_cost_of(each, each.itinerary, lanes_) >= kNoParking;
    if (must_move_on || (each.stalled && !each.stops.empty())) stalled.push_back(index);
  }
  if (stalled.empty()) return;
  const int index = stalled[random_.below(stalled.size())];
  std::vector<Itinerary> before = itineraries();
  for (Robot& each : *robots_) {
    each.itinerary.moves.resize(each.claimed);
    each.itinerary.visits.clear();
  }
  const std::vector<Stop>& stops = robot(index).stops;
  const bool arrives = make_way_for(index, stops.empty() ? kNone : stops[0].vertex, result);
  const auto moves = static_cast<int>(robot(index).itinerary.moves.size());
  if (stops.empty() ? moves > robot(index).claimed : arrives) {
    for (Robot& each : *robots_) each.kept = each.itinerary.moves.size();
  } else {
    restore(std::move(before));
    guard_.accept_as_they_are();
  }
}

std::vector<Itinerary> Replanner::itineraries() const {
  std::vector<Itinerary> all;
  for (const Robot& each : *robots_) all.push_back(each.itinerary);
  return all;
}

void Replanner::restore(std::vector<Itinerary> itineraries) {
  for (int index = 0; index < robot_count(); ++index)
    robot(index).itinerary = std::move(itineraries[index]);
}

}  // namespace ccbs::lifelong

#include "lifelong/reservation_table.hpp"

#include <algorithm>

namespace ccbs::lifelong {

constexpr double kInstant = 1e-7;  // seconds

ReservationTable::ReservationTable(const Lanes& lanes)
    : lanes_(lanes),
      reservations_(lanes.resource_count()),
      latest_fresh_(lanes.resource_count(), kNone) {}

void ReservationTable::reset(const std::vector<Robot>& robots, double headway) {
  for (const auto& resources : reserved_by_) {
    for (const ResourceId id : resources) reservations_.to_write(id).clear();
  }
  reserved_by_.assign(robots.size(), {});
  visible_until.assign(robots.size(), kInfinity);
  headway_ = headway;
  narrowest_ = kInfinity;
  for (const Robot& robot : robots) narrowest_ = std::min(narrowest_, robot.type->radius);
  for (size_t index = 0; index < robots.size(); ++index) update(index, robots[index]);
}

template <typename Visitor>
void ReservationTable::each_occupancy(const Robot& robot, const Itinerary& itinerary,
                                      Visitor visit) const {
  VertexId vertex = robot.start.vertex;
  double covered = -kInfinity;
  int claimed = robot.claimed;
  for (const Move& move : itinerary.moves) {
    // Nobody can slip through a claim before its robot comes, as that may come at any time.
    const double begin = claimed-- > 0 ? -kInfinity : move.depart;
    if (begin > covered) visit(vertex, covered, begin);
    covered = move.arrive + headway_;
    visit(lanes_.edge(move.arc), begin, covered);
    vertex = lanes_.graph().arc(move.arc).to;
  }
  visit(vertex, covered, kInfinity);
}

void ReservationTable::update(int index, const Robot& robot) {
  for (const ResourceId id : reserved_by_[index]) {
    auto& list = reservations_.to_write(id);
    lanes_.clock().count(Work::kReservationRead, list.size());
    const auto own = [&](const Reservation& each) { return each.robot == index; };
    list.erase(std::remove_if(list.begin(), list.end(), own), list.end());
  }
  reserved_by_[index].clear();
  fresh_.clear();
  each_occupancy(robot, robot.itinerary, [&](ResourceId occupied, double begin, double end) {
    lanes_.clock().count(Work::kNearbyRead, lanes_.nearby(occupied).size());
    for (const auto [id, distance] : lanes_.nearby(occupied)) {
      float room = distance - robot.type->radius;
      if (room >= lanes_.widest_radius()) continue;
      if (room < narrowest_) room = 0;
      int& latest = latest_fresh_.to_write(id);
      if (latest == kNone) {
        reserved_by_[index].push_back(id);
      } else if (Reservation& last = fresh_[latest].second;
                 last.room == room && last.end >= begin) {
        last.end = std::max(last.end, end);
        continue;
      }
      latest = fresh_.size();
      fresh_.push_back({id, {begin, end, index, room}});
    }
  });
  lanes_.clock().count(Work::kReservationWritten, fresh_.size());
  for (const auto& [id, reservation] : fresh_) {
    latest_fresh_.to_write(id) = kNone;
    auto& list = reservations_.to_write(id);
    auto place = list.end();
    while (place != list.begin() && (place - 1)->begin > reservation.begin) --place;
    list.insert(place, reservation);
  }
}

double ReservationTable::safe_until(ResourceId id, double radius, double time) const {
  double until = -kInfinity;
  safe_intervals(id, radius, time, [&](double begin, double end) {
    if (begin == time) until = end;
    return false;
  });
  return until;
}

std::vector<int> ReservationTable::conflicts(int index, const Robot& robot,
                                             const Itinerary& itinerary, double earlier,
                                             double later) const {
  std::vector<int> found;
  each_occupancy(robot, itinerary, [&](ResourceId id, double begin, double end) {
    lanes_.clock().count(Work::kReservationRead, 1 + reservations_[id].size());
    for (const Reservation& each : reservations_[id]) {
      if (each.begin >= end + later - kInstant) break;
      if (each.robot == index || each.end <= begin - earlier + kInstant ||
          each.room >= robot.type->radius)
        continue;
      if (std::find(found.begin(), found.end(), each.robot) == found.end())
        found.push_back(each.robot);
    }
  });
  return found;
}

}  // namespace ccbs::lifelong

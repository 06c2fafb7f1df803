#pragma once

#include "lifelong/robot.hpp"

namespace ccbs::lifelong {

// When each resource is unsafe, and because of whom. A move holds its edge for a `headway` after
// it has ended, which is the time that the next robot needs to act on its going.
class ReservationTable {
 public:
  explicit ReservationTable(const Lanes& lanes);

  void reset(const std::vector<Robot>& robots, double headway);
  // Replaces a robot's reservations with those of its present itinerary.
  void update(int index, const Robot& robot);
  double headway() const { return headway_; }

  // For each robot, the time from which a search overlooks its reservations.
  std::vector<double> visible_until;

  // Calls `visit(begin, end)` for the safe intervals that end after `from`, until it gives false.
  template <typename Visitor>
  void safe_intervals(ResourceId id, double radius, double from, Visitor visit) const {
    lanes_.clock().count(Work::kReservationRead, 1 + reservations_[id].size());
    double begin = from;
    for (const Reservation& each : reservations_[id]) {
      if (each.end <= begin || each.room >= radius) continue;
      const double end = std::min(each.end, visible_until[each.robot]);
      if (end <= begin || end <= each.begin) continue;
      if (each.begin >= begin && !visit(begin, each.begin)) return;
      if ((begin = end) == kInfinity) return;
    }
    visit(begin, kInfinity);
  }
  // The end of the safe interval that holds `time`. If none does, less than `time`.
  double safe_until(ResourceId id, double radius, double time) const;

  // The others, seen or overlooked, that conflict with the itinerary, or would if it ran up to
  // `earlier` or `later` seconds off its times.
  std::vector<int> conflicts(int index, const Robot& robot, const Itinerary& itinerary,
                             double earlier = 0, double later = 0) const;

 private:
  struct Reservation {
    double begin, end;
    int robot;
    float room;  // the radius of the widest robot that it leaves room for
  };
  template <typename Visitor>
  void each_occupancy(const Robot& robot, const Itinerary& itinerary, Visitor visit) const;

  const Lanes& lanes_;
  double headway_ = 0, narrowest_ = 0;
  PagedTable<std::vector<Reservation>> reservations_;  // by their begin
  std::vector<std::vector<ResourceId>> reserved_by_;
  std::vector<std::pair<ResourceId, Reservation>> fresh_;
  PagedTable<int> latest_fresh_;
};

}  // namespace ccbs::lifelong

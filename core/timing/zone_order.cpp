#include "timing/zone_order.hpp"

#include <tuple>

namespace ccbs::timing {
namespace {

// So that a robot which waits for a zone is outside it whatever the rounding (metres).
constexpr double kLeastRoom = 1e-4;

}  // namespace

std::vector<Stay> timed_stays(const Path& path, const Schedule& schedule) {
  std::vector<Stay> stays = path.stays;
  for (Stay& stay : stays) {
    stay.begin = time_at(schedule, stay.begin);
    if (stay.end < kInfinity) stay.end = time_at(schedule, stay.end);
  }
  return stays;
}

ZoneOrder::ZoneOrder(const std::vector<Trip>& trips, const std::vector<Stay>& fixed, bool room)
    : waits_(trips.size()) {
  struct Passage {
    Stay stay;  // with its room
    double time;
    int robot;
  };
  std::vector<Passage> passages;
  for (const Stay& stay : fixed) {
    passages.push_back({{stay.zone, 0, stay.end + kZoneGap, stay.entered}, stay.begin, kNone});
  }
  for (int robot = 0; robot < static_cast<int>(trips.size()); ++robot) {
    const auto& [driver, path, schedule] = trips[robot];
    const double spare = room ? driver->radius : kLeastRoom;
    for (const auto& [zone, begin, end, entered] : path->stays) {
      const double left = end < kInfinity ? std::min(end + spare, path->length()) : end;
      passages.push_back({{zone, begin - spare, left, entered}, time_at(*schedule, begin), robot});
    }
  }
  std::stable_sort(passages.begin(), passages.end(), [](const Passage& a, const Passage& b) {
    return std::tuple(a.stay.zone, a.stay.entered, a.time) <
           std::tuple(b.stay.zone, b.stay.entered, b.time);
  });
  for (size_t i = 0; i < passages.size(); ++i) {
    const auto& [stay, time, robot] = passages[i];
    if (robot == kNone || !stay.entered) continue;
    // An agent that entered has itself waited for all before it.
    for (size_t j = i; j-- > 0 && passages[j].stay.zone == stay.zone;) {
      const Passage& before = passages[j];
      if (before.robot != robot)
        waits_[robot].push_back({stay.begin, before.robot, before.stay.end});
      if (before.stay.entered && before.robot != kNone) break;
    }
  }
  for (std::vector<Wait>& waits : waits_) {
    std::stable_sort(waits.begin(), waits.end(),
                     [](const Wait& a, const Wait& b) { return a.along > b.along; });
  }
}

Dependencies::Bound ZoneOrder::bound(int robot, const std::vector<double>& passed, double now) {
  for (std::vector<Wait>& waits = waits_[robot]; !waits.empty(); waits.pop_back()) {
    const auto [along, leader, until] = waits.back();
    if (until == kInfinity || (leader == kNone ? now : passed[leader]) < until) {
      return {along, leader};
    }
  }
  return {kInfinity, kNone};
}

std::vector<int> robots_sharing_zones(const Instance& instance, const std::vector<Trip>& trips,
                                      const std::vector<Schedule>& schedules) {
  std::vector<int> robots;
  if (!instance.zones) return robots;
  ZoneTable table(instance);
  for (int robot = 0; robot < static_cast<int>(trips.size()); ++robot) {
    std::vector<Stay> stays = timed_stays(*trips[robot].path, schedules[robot]);
    const auto is_shared = [&table](const Stay& stay) {
      const auto& others = table.in(stay.zone);
      return std::any_of(others.begin(), others.end(), [&stay](const Stay& other) {
        return (stay.entered || other.entered) && stay.begin <= other.end &&
               other.begin <= stay.end;
      });
    };
    if (std::any_of(stays.begin(), stays.end(), is_shared)) robots.push_back(robot);
    table.set(robot, std::move(stays));
  }
  return robots;
}

}  // namespace ccbs::timing

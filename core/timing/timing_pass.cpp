#include "timing/timing_pass.hpp"

#include "timing/drive.hpp"
#include "timing/zone_order.hpp"

namespace ccbs::timing {
namespace {

// Short enough that no robot drives half its radius, and that a ramp within one step is within
// 2.5 mm of an even move.
double step_for(const std::vector<Trip>& trips) {
  constexpr double kLongest = 0.1, kShortest = 0.002;
  double step = kLongest;
  for (const Trip& trip : trips) {
    const Handling& model = trip.driver->model;
    step = std::min(step, trip.driver->radius / model.speed / 2);
    if (model.acceleration < kInfinity) step = std::min(step, std::sqrt(0.02 / model.acceleration));
  }
  return std::max(step, kShortest);
}

// The first time from `now` on at which a fleet that stands still may be able to move again.
double next_change(const std::vector<Trip>& trips, const Traffic& traffic, double since,
                   double now) {
  double next = kInfinity;
  for (const Trip& trip : trips) {
    if (trip.driver->start_time > since) next = std::min(next, trip.driver->start_time);
  }
  for (const auto& [motion, start, radius] : traffic.fixed) {
    if (norm(motion.velocity) > 0 && start + motion.duration > since) next = std::min(next, start);
  }
  for (const Stay& stay : traffic.fixed_stays) {
    if (stay.end + kZoneGap > since) next = std::min(next, stay.end + kZoneGap);
  }
  return std::max(next, now);
}

void drive_fleet(const std::vector<Trip>& trips, const std::vector<Sample>& starts,
                 const Traffic& traffic, ZoneOrder zones, Effort& effort, Timed& result) {
  const int count = trips.size();
  Dependencies dependencies(trips, traffic.fixed, traffic.margin);
  result.schedules.resize(count);
  result.leaders.resize(count);
  std::vector<Drive> drives;
  std::vector<double> passed;
  std::vector<int>& under_way = result.stuck;
  under_way.clear();
  drives.reserve(count);
  for (int robot = 0; robot < count; ++robot) {
    drives.emplace_back(trips[robot], starts[robot], traffic.reaction_time,
                        result.schedules[robot]);
    passed.push_back(starts[robot].along);
    result.leaders[robot].clear();
    under_way.push_back(robot);
  }

  const double step = step_for(trips);
  int still_steps = 0;
  for (double now = 0; !under_way.empty() && now < kInfinity;) {
    effort.spend(under_way.size());
    bool moved = false;
    for (const int robot : under_way) {
      Drive& drive = drives[robot];
      const auto [bound, leader] =
          std::min(dependencies.bound(robot, drive.sight(step), passed, now),
                   zones.bound(robot, passed, now),
                   [](const auto& a, const auto& b) { return a.along < b.along; });
      std::vector<int>& leaders = result.leaders[robot];
      if (leader != kNone && (leaders.empty() || leaders.back() != leader)) {
        leaders.push_back(leader);
      }
      moved |= drive.advance(now, now + step, bound);
    }
    for (const int robot : under_way) passed[robot] = drives[robot].passed();
    under_way.erase(std::remove_if(under_way.begin(), under_way.end(),
                                   [&](int robot) { return drives[robot].finished(); }),
                    under_way.end());
    still_steps = moved ? 0 : still_steps + 1;
    now = still_steps < 2 ? now + step : next_change(trips, traffic, now - step, now + step);
  }
}

}  // namespace

void time_trips(const std::vector<Trip>& trips, const std::vector<Sample>& starts,
                const Traffic& traffic, Effort& effort, Timed& result) {
  drive_fleet(trips, starts, traffic, {trips, traffic.fixed_stays, true}, effort, result);
  // The order of passing may leave no room at a zone's border.
  const auto meets_zone = [&trips](int robot) { return !trips[robot].path->stays.empty(); };
  if (std::any_of(result.stuck.begin(), result.stuck.end(), meets_zone)) {
    drive_fleet(trips, starts, traffic, {trips, traffic.fixed_stays, false}, effort, result);
  }
}

}  // namespace ccbs::timing

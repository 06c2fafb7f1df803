#include "timing/drive.hpp"

namespace ccbs::timing {
namespace {

constexpr double kInstant = 1e-9;  // seconds
constexpr double kThere = 1e-12;   // metres or radians

// A change of speed at a constant rate.
struct Ramp {
  double speed, distance, duration;  // the speed at its end
};

// The speed after a step from which a robot that reacts `lag` late still stops within `room`.
double stopping_speed(double room, double speed, double braking, double step, double lag) {
  const double left = room - speed * step / 2, delay = step / 2 + lag;
  return left > 0 ? 2 * left / (delay + std::sqrt(delay * delay + 2 * left / braking)) : 0;
}

// Towards `wanted` for one step, or for less if the robot comes to rest at the end of `room`.
Ramp ramp_to(double wanted, double speed, double room, double acceleration, double step) {
  if (acceleration == kInfinity) {
    if (wanted * step <= room) return {wanted, wanted * step, step};
    return {0, room, room / wanted};
  }
  if (speed > 0 && room <= speed * step / 2) return {0, room, 2 * room / speed};
  wanted = std::clamp(wanted, speed - acceleration * step, speed + acceleration * step);
  return {wanted, std::min(room, (speed + wanted) / 2 * step), step};
}

Sample facing_the_path(Sample start, const Trip& trip) {
  if (!std::isnan(start.yaw)) return start;
  const auto& segments = trip.path->segments();
  const double last = trip.driver->goal_heading;
  const bool open = segments.empty() || trip.driver->model.holonomic;
  start.yaw = !open ? segments.front().heading : std::isnan(last) ? 0 : last;
  return start;
}

}  // namespace

Drive::Drive(const Trip& trip, const Sample& start, double reaction_time, Schedule& record)
    : driver_(*trip.driver),
      path_(*trip.path),
      reaction_time_(reaction_time),
      state_(facing_the_path(start, trip)),
      recorder_(record, state_, driver_.model.speed),
      passed_(start.along),
      must_turn_(start.speed == 0) {
  const auto& segments = path_.segments();
  while (segment_ < segments.size() && segments[segment_].end <= start.along) ++segment_;
}

double Drive::sight(double step) const {
  const Handling& model = driver_.model;
  const double speed = std::min(model.speed, state_.speed + model.acceleration * step);
  const double stopping = speed * (step + reaction_time_ + speed / (2 * model.braking));
  return state_.along + stopping + 2 * kSampleError;
}

bool Drive::advance(double from, double until, double bound) {
  const Sample before = state_;
  const auto& segments = path_.segments();
  step_ = until - from;
  const bool settles = settled_at_ > from;
  from = std::max({from, driver_.start_time, settled_at_});
  while (!finished_ && std::max(from, state_.time) < until - kInstant) {
    const bool at_goal = segment_ == segments.size();
    double heading = at_goal ? driver_.goal_heading : segments[segment_].heading;
    if (std::isnan(heading) || (driver_.model.holonomic && !at_goal)) heading = state_.yaw;
    must_turn_ = (must_turn_ || at_goal) &&
                 (state_.yaw_rate != 0 || std::abs(turn_between(state_.yaw, heading)) > kThere);
    finished_ = at_goal && !must_turn_;
    const bool held = state_.speed == 0 && state_.yaw_rate == 0 && bound - state_.along <= kThere;
    if (finished_ || (held && !must_turn_)) break;
    if (state_.time < from - kInstant) {  // It has stood until now.
      state_.time = from;
      note(state_.along);
      recorder_.keep();
    }
    must_turn_ ? turn(heading, until) : roll(until, bound);
    from = std::max(from, settled_at_);
  }
  passed_ = std::max(passed_, state_.along - std::min(kSampleError, state_.speed * step_ / 2));
  // Rounding must not keep it on a stretch that it has left for good.
  if (segment_ == segments.size()) passed_ = kInfinity;
  return state_.along != before.along || state_.yaw != before.yaw || finished_ || settles;
}

void Drive::note(double bound) {
  recorder_.add(state_, std::min(kSampleError, state_.speed * step_ / 2),
                std::clamp(bound - state_.along, 0.0, kSampleError));
  if (state_.speed == 0 && state_.yaw_rate == 0) recorder_.keep();
}

// On the spot.
void Drive::turn(double heading, double until) {
  const Handling& model = driver_.model;
  const double error = turn_between(state_.yaw, heading), step = until - state_.time;
  const double room = std::abs(error), rate = std::abs(state_.yaw_rate);
  double side = error < 0 ? -1 : 1;
  Ramp ramp;
  if (state_.yaw_rate * side < 0 || rate * rate > 2 * model.turn_acceleration * (room + kThere)) {
    // It is still turning from its last curve, the wrong way or too fast.
    side = state_.yaw_rate < 0 ? -1 : 1;
    const double duration = std::min(step, rate / model.turn_acceleration);
    const double left = duration < step ? 0 : rate - model.turn_acceleration * step;
    ramp = {left, (rate + left) / 2 * duration, duration};
  } else {
    const bool at_once = model.turn_acceleration == kInfinity;
    const double most =
        at_once ? room / kInstant : stopping_speed(room, rate, model.turn_braking, step, 0);
    ramp = ramp_to(std::min(most, model.turn_rate), rate, room, model.turn_acceleration, step);
  }
  state_.time += ramp.duration;
  state_.yaw += side * ramp.distance;
  state_.yaw_rate = side * ramp.speed;
  note(state_.along);
}

// The heading that pure pursuit steers to.
double Drive::aim() const {
  const Handling& model = driver_.model;
  const PathSegment& segment = path_.segments()[segment_];
  const double to_bend = std::max(segment.next_bend - state_.along, segment.bend_preview);
  const double preview =
      std::max(std::min(to_bend, state_.speed * model.preview), model.least_preview);
  const double reach = std::min(state_.along + preview, segment.next_stop);
  if (reach <= segment.next_bend) return segment.heading;
  size_t later = segment_;
  const Vec way = path_.point(reach, later) - segment.at(state_.along);
  const double angle = std::atan2(cross(segment.direction, way), dot(segment.direction, way));
  return segment.heading + std::clamp(angle, -kSharp / 2, kSharp / 2);
}

void Drive::steer(double error, double duration) {
  const Handling& model = driver_.model;
  // The last of a correction, which would otherwise fade for ever.
  if (std::abs(error) < 1e-4) error = 0;
  const double size = std::abs(error), gain = std::min(2 / model.preview, 1 / step_);
  const double most = size > 0 ? std::sqrt(2 * model.turn_braking * size) : 0;
  const double wanted = std::copysign(std::min({size * gain, most, model.turn_rate}), error);
  const double change = duration > 0 ? model.turn_acceleration * duration : 0;
  const double rate = std::clamp(wanted, state_.yaw_rate - change, state_.yaw_rate + change);
  state_.yaw += (state_.yaw_rate + rate) / 2 * duration;
  state_.yaw_rate = rate;
}

// To the end of the step or of the segment, or until it comes to rest.
void Drive::roll(double until, double bound) {
  const Handling& model = driver_.model;
  const PathSegment& segment = path_.segments()[segment_];
  const double step = until - state_.time, speed = state_.speed, along = state_.along;
  const double to_bound = std::max(bound - along, 0.0);
  const double room = std::min(to_bound, std::max(segment.stop_by - along, 0.0));
  const double error = model.holonomic ? 0 : turn_between(state_.yaw, aim());
  const bool at_once = model.acceleration == kInfinity;

  double wanted = segment.speed;
  if (!at_once) {
    // Behind another robot it allows for its reaction, but covers the last bit at a crawl.
    const double behind = stopping_speed(to_bound, speed, model.braking, step, reaction_time_);
    wanted = std::min({wanted, stopping_speed(room, speed, model.braking, step, 0),
                       std::max(behind, model.braking * step_ / 2)});
  }
  if (std::abs(error) > model.aligned) {
    wanted = std::min({wanted, speed, 6 * model.drift / (model.preview * std::abs(error))});
    if (std::abs(error) > kSharp) wanted = 0;
  }
  Ramp ramp = ramp_to(wanted, speed, room, model.acceleration, step);
  if (room <= kThere && ramp.speed == 0 && segment.end - along > kThere) ramp.duration = step;

  const double to_end = segment.end - along;
  const bool ends = ramp.distance >= to_end - kThere;
  if (ends && ramp.distance > to_end + kThere) {
    const double first = at_once ? wanted : speed;
    const double gain = at_once ? 0 : (ramp.speed - speed) / ramp.duration;
    const double last = std::sqrt(std::max(first * first + 2 * gain * to_end, 0.0));
    ramp = {last, to_end, std::min(ramp.duration, 2 * to_end / (first + last))};
  }
  if (ends) ramp.speed = std::min(ramp.speed, segment.end_speed);
  if (error != 0 || state_.yaw_rate != 0) steer(error, ramp.duration);
  state_.time += ramp.duration;
  state_.along = ends ? segment.end : along + ramp.distance;
  state_.speed = ramp.speed;
  if (speed == 0) recorder_.keep();
  note(bound);
  if (!ends) return;
  recorder_.keep();
  must_turn_ = segment.end_speed == 0;
  if (++segment_ < path_.segments().size() && must_turn_)
    settled_at_ = state_.time + model.settling;
}

}  // namespace ccbs::timing

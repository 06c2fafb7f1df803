#pragma once

#include "timing/path.hpp"

namespace ccbs::timing {

// Even moves between the samples that are kept stay this near the motion at every step (metres).
inline constexpr double kSampleError = 0.007;

// Keeps as few samples of a motion as describe it, by the swinging door algorithm.
class Recorder {
 public:
  Recorder(Schedule& schedule, const Sample& first, double top_speed)
      : schedule_(&schedule), latest_(first), speed_error_(top_speed / 100) {
    schedule.assign(1, first);
  }

  // Even moves may have the robot up to `behind` or `ahead` of this sample.
  void add(const Sample& sample, double behind, double ahead) {
    if (sample.time > schedule_->back().time && !fits(sample)) keep();
    latest_ = sample;
    is_kept_ = false;
    const Sample& anchor = schedule_->back();
    if (sample.time <= anchor.time) return;
    const double per_second = 1 / (sample.time - anchor.time);
    along_.narrow(sample.along - anchor.along, behind, ahead, per_second);
    speed_.narrow(sample.speed - anchor.speed, speed_error_, speed_error_, per_second);
    yaw_.narrow(sample.yaw - anchor.yaw, kYawError, kYawError, per_second);
    yaw_rate_.narrow(sample.yaw_rate - anchor.yaw_rate, kRateError, kRateError, per_second);
  }

  // Keeps the latest sample in any case.
  void keep() {
    if (!is_kept_) schedule_->push_back(latest_);
    is_kept_ = true;
    along_ = speed_ = yaw_ = yaw_rate_ = {};
  }

 private:
  static constexpr double kYawError = 0.04, kRateError = 0.2;

  // The slopes from the last kept sample that pass near enough to all since.
  struct Slopes {
    double least = -kInfinity, most = kInfinity;

    void narrow(double change, double below, double above, double per_second) {
      least = std::max(least, (change - below) * per_second);
      most = std::min(most, (change + above) * per_second);
    }
    bool admit(double slope) const { return least <= slope && slope <= most; }
  };

  bool fits(const Sample& sample) const {
    const Sample& anchor = schedule_->back();
    const double per_second = 1 / (sample.time - anchor.time);
    return along_.admit((sample.along - anchor.along) * per_second) &&
           speed_.admit((sample.speed - anchor.speed) * per_second) &&
           yaw_.admit((sample.yaw - anchor.yaw) * per_second) &&
           yaw_rate_.admit((sample.yaw_rate - anchor.yaw_rate) * per_second);
  }

  Schedule* schedule_;
  Sample latest_;
  double speed_error_;
  bool is_kept_ = true;
  Slopes along_, speed_, yaw_, yaw_rate_;
};

}  // namespace ccbs::timing

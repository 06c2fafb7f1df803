#pragma once

#include "timing/dependencies.hpp"
#include "timing/recorder.hpp"

namespace ccbs::timing {

// One robot that drives its path as fast as its limits and a moving bound allow, and records that.
// It follows the laws of ccbs_planner/execution/steering.py, without their errors.
class Drive {
 public:
  // A yaw of NaN in `start` faces the robot along its path.
  Drive(const Trip& trip, const Sample& start, double reaction_time, Schedule& record);

  bool finished() const { return finished_; }
  const Sample& state() const { return state_; }
  // It is at least this far on, whether its record is read as even moves or not.
  double passed() const { return passed_; }
  // The furthest arclength that can matter for a step of this length.
  double sight(double step) const;

  // Goes on from `from` to `until`, always able to stop by `bound`. False if it stood still.
  bool advance(double from, double until, double bound);

 private:
  void turn(double heading, double until);
  void roll(double until, double bound);
  double aim() const;
  void steer(double error, double duration);
  void note(double bound);

  const Driver& driver_;
  const Path& path_;
  const double reaction_time_;
  Sample state_;
  Recorder recorder_;
  size_t segment_ = 0;
  double passed_, step_ = 0, settled_at_ = 0;
  bool must_turn_, finished_ = false;
};

}  // namespace ccbs::timing

// The action dependency graph of a collision-free plan: how far each robot may go, given how far
// the others have come. ccbs_planner/execution/dependencies.py has the same rule for the executor,
// and says why it allows no contact and no deadlock.
#pragma once

#include "timing/box_grid.hpp"
#include "timing/path.hpp"

namespace ccbs::timing {

// Timed robots may come this much nearer than the margin (metres). It is more than a plan of the
// search may overlap, so that robots which graze in that plan can still get past each other.
inline constexpr double kPlay = 1.2 * kOverlapTolerance;

// A robot's path, with the schedule that sets its order of passing.
struct Trip {
  const Driver* driver;
  const Path* path;
  const Schedule* schedule;
};

class Dependencies {
 public:
  Dependencies(const std::vector<Trip>& trips, const std::vector<FixedLeg>& fixed, double margin);

  struct Bound {
    double along;
    int leader;  // kNone for a fixed robot, or for nobody
  };
  // Exact up to `sight`, an arclength. `passed` has every robot's arclength at the time `now`.
  Bound bound(int robot, double sight, const std::vector<double>& passed, double now);

 private:
  // A straight stretch of a path, which its robot is on from `enters` to `leaves`.
  struct Stretch {
    Vec origin, direction;
    double begin, length, radius, enters, leaves;
    int robot;  // kNone for a fixed robot, which keeps to those times
    int seen_by = kNone;

    Vec end() const { return origin + direction * length; }
  };
  struct Dependency {
    const Stretch *own, *other;
    Vec origin, direction;  // of the other stretch, in the frame of the own one
    double distance;        // between centres, to be kept
    double worst;           // how far along its stretch the leader holds the follower back most
    double first_entry;     // the bound until it is there

    double entry(double driven) const;
  };

  static std::vector<Stretch> cut(const std::vector<Trip>& trips,
                                  const std::vector<FixedLeg>& fixed, std::vector<int>& first);
  static BoxGrid<int> grid_for(const std::vector<Stretch>& stretches, double margin);
  static double driven(const Stretch& stretch, const std::vector<double>& passed, double now);
  double time_on(const Stretch& stretch, double driven) const;
  void look_at(int own, const std::vector<double>& passed, double now);
  void add_if_leader(const Stretch& own, const Stretch& other);

  const std::vector<Trip>& trips_;
  const double margin_;
  std::vector<int> first_, unseen_;  // by robot, into `stretches_`
  std::vector<Stretch> stretches_;
  BoxGrid<int> grid_;
  std::vector<std::vector<Dependency>> open_;  // by follower
};

}  // namespace ccbs::timing

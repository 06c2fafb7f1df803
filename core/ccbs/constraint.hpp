#pragma once

#include "ccbs/storage.hpp"
#include "model/graph.hpp"

namespace ccbs::optimal {

// A demand on one agent's route.
struct Constraint {
  enum Kind : int32_t {
    kAvoidArc,      // don't start arc `place` in (begin, end)
    kAvoidVertex,   // don't be at vertex `place` at any time in (begin, end)
    kUseArc,        // start arc `place` at some time in [begin, end]
    kAvoidPassage,  // don't drive through the lane from arc `place` to arc `other`, if setting off
                    // in (begin, end)
    kClearOfMove,  // don't do what collides with `other` wherever in [begin, end] it starts `place`
    kClearOfGoal,  // don't do what collides with `other` resting at its goal from `begin` on
    kArriveAfter,  // arrive for the last time at `begin` or later
    kArriveBefore,  // arrive for the last time at `end` or earlier
    kBarrier,       // after time `begin`, be too late to reach the goal before `end`
    kOnSchedule,    // until time `begin`, be in time to reach the goal by `end`
  };

  Kind kind;
  int32_t place = kNone, other = kNone;
  double begin = 0, end = 0;

  bool is_duty() const { return kind == kUseArc || kind == kAvoidPassage; }
  Fingerprint fingerprint() const {
    return Fingerprint{}.then(kind).then(place).then(other).then(begin).then(end);
  }
};

inline int64_t pair_key(int a, int b) { return int64_t{std::min(a, b)} << 32 | std::max(a, b); }

// A set of constraints, as a list that shares its tail with the set that it extends.
struct ConstraintList {
  Constraint newest;
  const ConstraintList* rest;
};

}  // namespace ccbs::optimal

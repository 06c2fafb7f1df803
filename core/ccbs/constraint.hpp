#pragma once

#include "ccbs/speedups/storage.hpp"
#include "model/graph.hpp"

namespace ccbs::optimal {

// A demand on one agent's route.
struct Constraint {
  enum Kind : int32_t {
    kAvoidArc,       // don't start arc `location` in (begin, end)
    kAvoidVertex,    // don't be at vertex `location` at any time in (begin, end)
    kUseArc,         // start arc `location` at some time in [begin, end]
    kAvoidCorridor,  // don't drive through the corridor from arc `location` to arc `other`, if
                     // setting off in (begin, end)
    kClearOfMove,    // don't do what collides with `other` wherever in [begin, end] it starts
                     // `location`
    kClearOfGoal,    // don't do what collides with `other` resting at its goal from `begin` on
    kArriveAfter,    // arrive for the last time at `begin` or later
    kArriveBefore,   // arrive for the last time at `end` or earlier
    kBarrier,        // after time `begin`, be too late to reach the goal before `end`
    kOnSchedule,     // until time `begin`, be in time to reach the goal by `end`
  };

  Kind kind;
  int32_t location = kNone, other = kNone;
  double begin = 0, end = 0;

  bool is_tracked() const { return kind == kUseArc || kind == kAvoidCorridor; }
  Fingerprint fingerprint() const {
    return Fingerprint{}.then(kind).then(location).then(other).then(begin).then(end);
  }
};

inline int64_t pair_key(int a, int b) { return int64_t{std::min(a, b)} << 32 | std::max(a, b); }

// A set of constraints, as a list that shares its tail with the set that it extends.
struct ConstraintList {
  Constraint newest;
  const ConstraintList* rest;
};

}  // namespace ccbs::optimal

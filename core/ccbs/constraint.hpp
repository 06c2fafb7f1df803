#pragma once

#include <optional>

#include "ccbs/speedups/storage.hpp"
#include "model/graph.hpp"

namespace ccbs::optimal {

// A path with no vertex twice. To drive through is to get from the entrance to the exit on its arcs
// alone, with any waits and turns on the way.
struct Corridor {
  VertexId entrance, exit;
  Span<ArcId> arcs;  // both ways, sorted
};

// A demand on one agent's route.
struct Constraint {
  enum Kind : int32_t {
    kAvoidArc,       // don't start arc `location` in (begin, end)
    kAvoidVertex,    // don't be at vertex `location` at any time in (begin, end)
    kUseArc,         // start arc `location` at some time in [begin, end]
    kAvoidCorridor,  // don't drive through the `corridor`, whose first arc is `location`, if at its
                     // entrance since before `end`, and setting off after `begin`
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
  const Corridor* corridor = nullptr;

  bool is_tracked() const { return kind == kUseArc || kind == kAvoidCorridor; }
  Fingerprint fingerprint() const {
    const Fingerprint plain =
        Fingerprint{}.then(kind).then(location).then(other).then(begin).then(end);
    return corridor ? plain.then(corridor) : plain;
  }
};

// One child gives `agent` the `negative` constraint. The other child gives `other` the
// `other_negative` constraint and, with disjoint splitting, gives `agent` the `positive` one.
struct Split {
  int agent, other;
  Constraint negative, other_negative;
  std::optional<Constraint> positive;
};

inline int64_t pair_key(int a, int b) { return int64_t{std::min(a, b)} << 32 | std::max(a, b); }

// A set of constraints, as a list that shares its tail with the set that it extends.
struct ConstraintList {
  Constraint newest;
  const ConstraintList* rest;
};

}  // namespace ccbs::optimal

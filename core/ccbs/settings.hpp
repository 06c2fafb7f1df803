#pragma once

#include <cstddef>
#include <cstdint>

namespace ccbs::optimal {

enum class ConflictRule { kVanilla, kPastConflicts, kCardinals, kHybrid };

// Each can be turned off, to test it and to measure its worth. None changes the optimal cost.
enum Technique : uint32_t {
  kIndependence = 1 << 0,
  kAvoidance = 1 << 1,
  kHeuristic = 1 << 2,
  kDisjoint = 1 << 3,
  kWidening = 1 << 4,
  kGoalSplit = 1 << 5,
  kPairSearch = 1 << 6,
  kCorridorSplit = 1 << 7,
  kCores = 1 << 8,
  kBundleSearch = 1 << 9,
};

struct Settings {
  ConflictRule conflict_rule = ConflictRule::kCardinals;
  size_t memory_limit = size_t{512} << 20;  // bytes
  uint32_t turned_off = 0;
  // For the second search of a request. It chooses differently, so that it is stuck elsewhere.
  bool is_helper = false;

  bool uses(Technique technique) const { return !(turned_off & technique); }
};

}  // namespace ccbs::optimal

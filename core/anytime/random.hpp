#pragma once

#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "model/scramble.hpp"

namespace ccbs::anytime {

// The standard's distributions differ between libraries; these repeat everywhere.
class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  uint64_t bits() { return engine_(); }
  size_t below(size_t count) { return engine_() % count; }
  // In [0, 1).
  double fraction() { return (engine_() >> 11) * 0x1p-53; }
  bool chance(double probability) { return fraction() < probability; }

  template <typename Iterator>
  void shuffle(Iterator first, Iterator last) {
    for (auto left = last - first; left > 1; --left) std::swap(first[left - 1], first[below(left)]);
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace ccbs::anytime

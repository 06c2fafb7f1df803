#pragma once

#include <cstdint>

namespace ccbs {

// Spreads a value's bits, for hashing: the finaliser of SplitMix64.
inline uint64_t scramble(uint64_t value) {
  value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
  value = (value ^ value >> 27) * 0x94d049bb133111eb;
  return value ^ value >> 31;
}

}  // namespace ccbs

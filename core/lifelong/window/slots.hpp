// The window's time: 64 slots, so that a set of them is one word.
#pragma once

#include <algorithm>
#include <cstdint>

namespace ccbs::lifelong {

using Slots = uint64_t;
inline constexpr int kSlots = 64;
// For a robot to clear its place and turn, unless it needs much room to brake.
inline constexpr int kSlotsPerHop = 8;
// A place is held for one slot after its robot has set off, so that is the last in which one can.
inline constexpr int kLastDeparture = kSlots - 2;

inline Slots slots_from(int begin) { return begin < kSlots ? ~Slots{0} << begin : 0; }
// Without `end`.
inline Slots slots_between(int begin, int end) { return slots_from(begin) & ~slots_from(end); }
inline int first_of(Slots slots) { return slots ? __builtin_ctzll(slots) : kSlots; }
// There must be one.
inline int last_of(Slots slots) { return kSlots - 1 - __builtin_clzll(slots); }
// The first of each unbroken run.
inline Slots run_starts(Slots slots) { return slots & ~(slots << 1); }
// There are few, and not every processor has an instruction for it.
inline int count_of(Slots slots) {
  int count = 0;
  for (; slots; slots &= slots - 1) ++count;
  return count;
}

// The slots at which a stay of that length would meet one of these.
inline Slots starts_that_meet(Slots slots, int length) {
  length = std::min(length, kSlots);
  int covered = 1;
  for (; 2 * covered <= length; covered *= 2) slots |= slots >> covered;
  return slots | slots >> (length - covered);
}

}  // namespace ccbs::lifelong

// Who holds each place, in each slot of the window.
//
// A robot holds a place from the slot in which it sets off towards it, through that in which it
// leaves. A hop also holds the places that it passes, in the slot of its departure. If no two holds
// overlap, the hops can be driven one at a time by their departures, and none meets a standing
// robot. Yet a robot may set off one slot after the one ahead of it.
#pragma once

#include "lifelong/window/mover.hpp"

namespace ccbs::lifelong {

class Holds {
 public:
  struct Place {
    Slots held, begins;  // by the courses, and where each of their holds begins
    Slots firm;          // what no search may take
    Slots taken;         // the part of that which lasts for the whole round

    // The number of holds that a stay in these slots would overlap.
    int met_by(Slots stay) const { return count_of((begins & stay) | (held & run_starts(stay))); }
  };

  explicit Holds(const Hops& hops)
      : hops_(hops), places_(hops.place_count()), holders_(hops.place_count() * kSlots) {}

  void clear() {
    std::fill(places_.begin(), places_.end(), Place{});
    barred_.assign(hops_.count(), false);
  }
  const Place& operator[](PlaceId place) const { return places_[place]; }
  bool is_barred(HopId hop) const { return barred_[hop]; }

  // For the whole round.
  void bar(HopId hop) { barred_[hop] = true; }
  void take_until(PlaceId place, int slot) {
    places_[place].firm = places_[place].taken |= ~slots_from(slot);
  }

  // Its course must overlap no other.
  void add(int index, const Mover& mover) {
    mover.each_hold([&](PlaceId place, Slots slots) {
      places_[place].held |= slots;
      places_[place].begins |= run_starts(slots);
      holders_[place * kSlots + first_of(slots)] = index;
    });
    count_work(mover);
  }
  void remove(const Mover& mover) {
    mover.each_hold([&](PlaceId place, Slots slots) {
      places_[place].held &= ~slots;
      places_[place].begins &= ~slots;
    });
    count_work(mover);
  }
  void make_firm(const Mover& mover) {
    mover.each_hold([&](PlaceId place, Slots slots) { places_[place].firm |= slots; });
  }
  // It frees those places of all that has been made firm, by other courses too.
  void loosen(const Mover& mover) {
    mover.each_hold([&](PlaceId place, Slots) { places_[place].firm = places_[place].taken; });
  }

  // Calls `visit(index)` for a mover whose course overlaps this one's, until none is left. So it
  // must remove that one.
  template <typename Visitor>
  void each_in_the_way(const Mover& mover, Visitor visit) const {
    mover.each_hold([&](PlaceId place, Slots slots) {
      while (const Slots overlap = places_[place].held & slots) {
        const int begin = last_of(places_[place].begins & ~slots_from(first_of(overlap) + 1));
        visit(holders_[place * kSlots + begin]);
      }
    });
  }

 private:
  void count_work(const Mover& mover) const {
    hops_.lanes().clock().count(Work::kHoldChanged, mover.course.steps.size() + 1);
  }

  const Hops& hops_;
  std::vector<Place> places_;
  std::vector<int32_t> holders_;  // for each place and slot at which a hold begins
  std::vector<bool> barred_;
};

}  // namespace ccbs::lifelong

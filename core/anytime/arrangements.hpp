#pragma once

#include "anytime/random.hpp"
#include "anytime/reservation_table.hpp"

namespace ccbs::anytime {

// One agent drives one arc while the rest of its group stands still.
struct OrderedMove {
  int agent;
  ArcId arc;
};

// The arrangements of a group on the vertices that turns have reached so far, numbered from 0 for
// the start. Other agents are ignored, and of the fixed legs only those that stay for ever count.
class Arrangements {
 public:
  static constexpr size_t kCapacity = 1'000'000;

  Arrangements(const Instance& instance, Effort& effort, std::vector<int> group);

  int32_t count() const { return static_cast<int32_t>(states_.size()); }
  int group_size() const { return static_cast<int>(group_.size()); }
  const Agent& agent(int member) const { return instance_.agents[group_[member]]; }
  // Whether one was left out for lack of room.
  bool overflowed() const { return overflowed_; }

  // The vertex of each member. The array stays valid.
  const VertexId* places(int32_t index);
  bool all_home(int32_t index) const;
  // What the members would drive in all, each alone.
  double time_left(int32_t index) const;
  // The member that is in the way of this one's arc: kNone, or itself if the arc is never of use.
  int obstacle(const VertexId* places, int member, ArcId id);
  // Where a free arc leads from an arrangement whose places have been asked for.
  int32_t after(int32_t index, int member, ArcId id);
  std::vector<OrderedMove> turns_to(int32_t index) const;

 private:
  // An arrangement, as a change to the one that it was first reached from.
  struct State {
    uint64_t hash;
    int32_t parent, member;
    ArcId arc;
    int32_t next_in_bucket;
    int32_t first_place = kNone;  // in `places_`, once they have been asked for
  };

  VertexId place(const State& state, int member) const;

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  const std::vector<int> group_;
  ReservationTable fixed_;
  double settled_ = 0;  // when the last fixed leg comes to rest
  std::vector<State> states_;
  std::vector<VertexId> places_;
  std::vector<int32_t> buckets_;
  bool overflowed_ = false;
};

inline uint64_t hash_of(int member, VertexId vertex) {
  return scramble(static_cast<uint64_t>(member + 1) << 32 | vertex);
}

}  // namespace ccbs::anytime

#pragma once

#include "ccbs/action.hpp"
#include "model/effort.hpp"

namespace ccbs::optimal {

// One route for each agent, indexed by position and time, and which of them are in conflict.
// SIPP breaks ties with it, and the high level reads its conflicts from it.
//
// For each slice of time there is a set of agents for each column, and one for each row. Those in
// both may be near. All three coordinates wrap around, so the index is small on any map.
class ConflictAvoidanceTable {
 public:
  ConflictAvoidanceTable(const Instance& instance, Effort& effort);

  // The route must outlive this.
  void set(int agent, const Span<Move>* route);

  const Span<Move>* route(int agent) const { return entries_[agent].route; }
  std::vector<Route> routes() const;
  const std::vector<Action>& actions(int agent) const { return entries_[agent].actions; }
  // The agents whose routes conflict with this one's.
  const std::vector<int>& conflicting(int agent) const { return entries_[agent].conflicting; }
  // Each agent starts in a group of its own. Conflicts within a group weigh more.
  int group(int agent) const { return entries_[agent].group; }
  void set_group(int agent, int group) { entries_[agent].group = group; }
  // The weight of the agent's conflicts.
  int conflict_weight(int agent) const;

  // Calls `visit(other, action)` for each action of another agent that may come near `agent` on the
  // segment during `times`.
  template <typename Visit>
  void for_each_near(int agent, Segment where, Interval times, Visit visit) const {
    const Bounds bounds = Bounds::around(where, instance_.agents[agent].radius);
    const Box box = box_of(bounds, times);
    for (size_t word = 0; word < words_; ++word) {
      const Slice* slices = &slices_[word * (kSize + 1)];
      uint64_t moving = 0;
      for (int64_t slice = box.slices.first; slice <= box.slices.last; ++slice) {
        moving |= slices[slice & (kSize - 1)].within(box);
      }
      for (uint64_t near = moving | slices[kSize].within(box); near; near &= near - 1) {
        const int other = word * 64 + __builtin_ctzll(near);
        if (other == agent) continue;
        const Entry& entry = entries_[other];
        const size_t count = entry.actions.size();
        for (size_t i = moving >> other % 64 & 1 ? entry.action_at(times.begin) : count - 1;
             i < count; ++i) {
          if (entry.actions[i].start > times.end) break;
          if (entry.bounds[i].meet(bounds)) visit(other, entry.actions[i]);
        }
      }
    }
  }

 private:
  static constexpr int kSize = 64;

  struct Bounds {
    Vec least, most;

    static Bounds around(Segment segment, double radius) {
      const auto [a, b] = segment;
      return {{std::min(a.x, b.x) - radius, std::min(a.y, b.y) - radius},
              {std::max(a.x, b.x) + radius, std::max(a.y, b.y) + radius}};
    }
    bool meet(const Bounds& other) const {
      return (least.x < other.most.x) & (other.least.x < most.x) & (least.y < other.most.y) &
             (other.least.y < most.y);
    }
  };
  struct Range {
    int64_t first, last;
  };
  struct Box {
    Range columns, rows, slices;
  };
  struct Slice {
    uint64_t columns[kSize] = {}, rows[kSize] = {};

    uint64_t within(const Box& box) const {
      return any_of(columns, box.columns) & any_of(rows, box.rows);
    }
    static uint64_t any_of(const uint64_t* sets, Range range) {
      uint64_t agents = 0;
      for (int64_t i = range.first; i <= range.last; ++i) agents |= sets[i & (kSize - 1)];
      return agents;
    }
  };
  struct Entry {
    const Span<Move>* route = nullptr;
    std::vector<Action> actions;
    std::vector<Bounds> bounds;
    std::vector<Box> boxes;
    std::vector<int> conflicting;
    int group;

    size_t action_at(double time) const {
      size_t first = 0;
      for (size_t count = actions.size(); count > 1; count -= count / 2) {
        first += actions[first + count / 2].start <= time ? count / 2 : 0;
      }
      return first;
    }
  };

  Box box_of(const Bounds& bounds, Interval times) const {
    // The offset makes the cast round down.
    const auto range = [](double least, double most, double scale) {
      constexpr double kOffset = 1 << 30;
      const double first = least * scale + kOffset;
      const double last = std::min(most * scale + kOffset, first + kSize);
      return Range{static_cast<int64_t>(first), static_cast<int64_t>(last)};
    };
    return {range(bounds.least.x, bounds.most.x, cells_per_metre_),
            range(bounds.least.y, bounds.most.y, cells_per_metre_),
            range(times.begin, times.end, slices_per_second_)};
  }
  void mark(int agent, bool present);

  const Instance& instance_;
  Effort& effort_;
  const double instant_;
  const size_t words_;
  double cells_per_metre_, slices_per_second_;
  std::vector<Slice> slices_;  // for each 64 agents: those of time, then one for resting agents
  std::vector<Entry> entries_;
};

}  // namespace ccbs::optimal

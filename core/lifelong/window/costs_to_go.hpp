// For each stop that a robot wants, the guided seconds to it from every place: the heuristic.
#pragma once

#include <deque>
#include <map>

#include "lifelong/window/guidance.hpp"

namespace ccbs::lifelong {

class CostsToGo {
 public:
  // The best way from some place, or the first of it, as a robot that is alone would drive it.
  struct Way {
    PlaceId end;
    float seconds;
  };

  // `durations` must outlast it. They are those of Hops, and may change.
  CostsToGo(const Hops& hops, const Guidance& guidance, PlaceId goal, const RobotType& type,
            const std::vector<float>& durations)
      : hops_(hops), guidance_(guidance), goal_(goal), type_(type), durations_(durations) {}

  // By the guidance as it is now. A place keeps one heading, so corners are only estimated.
  void search();
  PlaceId goal() const { return goal_; }
  float from(PlaceId place) const { return seconds_[place]; }
  float from(PlaceId place, float heading) const {
    if (headings_.empty() || place == goal_) return seconds_[place];
    return seconds_[place] + type_.corner_time(heading, headings_[place] * kRadiansPerStep);
  }
  // kNone at the goal, and where lanes have closed since the search.
  HopId next_hop(PlaceId place) const;
  Way way_from(PlaceId place, float most_seconds = kInfinity) const;

 private:
  static constexpr double kRadiansPerStep = M_PI / 126;

  const Hops& hops_;
  const Guidance& guidance_;
  const PlaceId goal_;
  const RobotType& type_;
  const std::vector<float>& durations_;
  std::vector<float> seconds_;
  std::vector<int8_t> headings_;  // in which the best way leaves; none if corners take no time
};

// Keeps them from round to round, for as long as robots ask for them.
class CostsCache {
 public:
  CostsCache(const Hops& hops, const Guidance& guidance) : hops_(hops), guidance_(guidance) {}

  // The type has changed, at the same address.
  void outdate(const RobotType& type);
  const std::vector<float>& durations(const RobotType& type);
  // Forgets what the last round has not asked for, and spends so many seconds on searching the
  // stalest of the rest again.
  void begin_round(double seconds);
  // Right as to whether a way leads from `start`. Null if that takes a search which it may not
  // make, or has no memory for. It lasts until the next round.
  const CostsToGo* between(PlaceId start, PlaceId goal, const RobotType& type, bool may_search);

 private:
  struct Entry {
    CostsToGo costs;
    uint64_t made_in, used_in;  // rounds
    bool is_outdated;           // lanes have opened or closed since
  };
  struct OfType {
    const RobotType* type;
    std::vector<float> durations{};  // none if outdated
    std::map<PlaceId, Entry> entries{};
  };
  OfType& of_type(const RobotType& type);
  void search(Entry& entry);

  const Hops& hops_;
  const Guidance& guidance_;
  std::map<const RobotType*, size_t> numbers_;
  std::deque<OfType> types_;  // in the order of their first use, so that a seed repeats a run
  size_t entry_count_ = 0;
  uint64_t round_ = 0;
};

}  // namespace ccbs::lifelong

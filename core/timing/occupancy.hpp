// Who is where, and when, for a plan whose robots follow any schedule along their paths.
#pragma once

#include <deque>

#include "timing/box_grid.hpp"
#include "timing/dependencies.hpp"

namespace ccbs::timing {

class Occupancy {
 public:
  // One robot's whole motion. Queries see it while it is `present`.
  struct Track {
    int owner;  // kNone for the fixed robots
    std::vector<FixedLeg> moves;
    std::vector<Stay> stays{};  // in zones
    bool present = true;
  };

  explicit Occupancy(const Instance& instance);

  // Leaves only the fixed robots.
  void clear();
  // The robot stays at the schedule's end for `rest` seconds. The track lives until `clear`.
  Track* add(int owner, const Path& path, const Schedule& schedule, double rest = kInfinity);
  size_t track_count() const { return tracks_.size(); }

  // The first time from `earliest` on at which a disk can begin the move, and could also have
  // begun it up to `headway` sooner or later. Any time above `latest` means there is none by then.
  double next_departure(const Motion& move, double radius, double earliest, double latest,
                        double headway);
  // The same for the zones along an arc, which it drives in `duration`.
  double next_entry(ArcId id, double duration, double earliest, double headway) const;
  // Appends the times at which a disk can stand on the vertex, in order.
  void safe_intervals(VertexId vertex, double radius, std::vector<Interval>& found);
  // Appends the owners of the tracks that come near this one within `headway`. They may repeat.
  void find_conflicts(const Track& track, double headway, std::vector<int>& found);

 private:
  // Moves of one track that follow each other near a cell.
  struct Visit {
    double begin, end;
    const Track* track;
    int first, last;
  };

  void insert(const Track& track);
  // Calls look(owner, stay) for the stays in the zone of the tracks that are present.
  template <typename Look>
  void scan_zone(int zone, Look look) const;
  // Calls look(owner, other, reach) for the moves that may come near this one during `times`.
  template <typename Look>
  void scan(const Motion& move, double radius, Interval times, Look look);

  const Instance& instance_;
  double largest_radius_ = 0;
  BoxGrid<Visit> grid_;
  std::vector<std::vector<std::pair<const Track*, Stay>>> stays_;  // by zone
  Track fixed_;
  std::deque<Track> tracks_;
  std::vector<Interval> unsafe_;
};

}  // namespace ccbs::timing

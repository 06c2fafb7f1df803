#include "lifelong/time_search.hpp"

#include <algorithm>
#include <utility>

#include "lifelong/bucket_queue.hpp"

namespace ccbs::lifelong {

namespace {

// Where more than this share of the times is lost, a new search is quicker than a repair.
constexpr double kMostRepaired = 0.2;
constexpr double kNarrowestBucket = 1e-3;  // seconds

// No arc that takes longer than this can shorten the time of another in its own bucket.
double bucket_width(const RobotType& type, const Graph& graph) {
  std::vector<double> sample{kInfinity};
  for (ArcId arc = 0; arc < graph.arc_count(); arc += graph.arc_count() / 32 + 1)
    sample.push_back(type.duration(graph.arc(arc)));
  std::sort(sample.begin(), sample.end());
  return std::max(0.9 * sample[sample.size() / 4], kNarrowestBucket);
}

class TimeSearch {
 public:
  TimeSearch(std::vector<float>& times, VertexId goal, const RobotType& type, const Lanes& lanes)
      : times_(times),
        goal_(goal),
        type_(type),
        lanes_(lanes),
        graph_(lanes.graph()),
        open_(bucket_width(type, graph_)) {}

  void start_anew() {
    times_.assign(graph_.arc_count(), kInfinity);
    lanes_.clock().count(Work::kTableArcCopied, times_.size());
    each_arc_into(goal_, [&](ArcId arc) { reach(arc, 0); });
    spread();
  }

  void repair(const std::vector<ArcId>& changed) {
    std::vector<ArcId> lost;
    if (!forget_what_relied_on(changed, lost)) return start_anew();
    lost.insert(lost.end(), changed.begin(), changed.end());
    for (const ArcId arc : lost) {
      times_[arc] = std::min(times_[arc], best_onward(arc, kInfinity));
      if (type_.usable[arc] && times_[arc] < kInfinity) open_.push(times_[arc], arc);
    }
    spread();
  }

 private:
  template <typename Visitor>
  void each_arc_into(VertexId vertex, Visitor visit) const {
    for (int slot = graph_.first_in(vertex), end = graph_.first_in(vertex + 1); slot < end; ++slot)
      visit(graph_.incoming(slot));
  }

  double from_tail(ArcId arc) const { return times_[arc] + type_.duration(graph_.arc(arc)); }
  float time_via(ArcId arc, VertexId head, double next_heading, double next_from_tail) const {
    if (!lanes_.may_turn(head, lanes_.heading(arc), next_heading, type_.reverses)) return kInfinity;
    return next_from_tail + type_.corner_time(lanes_.heading(arc), next_heading);
  }

  // The arc's time by the best of the next arcs whose own times are less than `limit`.
  float best_onward(ArcId arc, float limit) const {
    lanes_.clock().count(Work::kTableArcSettled);
    const VertexId head = graph_.arc(arc).to;
    if (head == goal_) return 0;
    float best = kInfinity;
    for (ArcId next = graph_.first_out(head); next < graph_.first_out(head + 1); ++next) {
      if (type_.usable[next] && times_[next] < limit)
        best = std::min(best, time_via(arc, head, lanes_.heading(next), from_tail(next)));
    }
    return best;
  }

  // A time stands while a smaller one gives it. An equal one won't do: two arcs of no length would
  // vouch for each other. False if it gives up.
  bool forget_what_relied_on(const std::vector<ArcId>& changed, std::vector<ArcId>& lost) {
    std::vector<ArcId> in_doubt;
    const auto doubt_arcs_before = [&](ArcId next) {
      const double heading = lanes_.heading(next), time = from_tail(next);
      const VertexId tail = graph_.arc(next).from;
      each_arc_into(tail, [&](ArcId arc) {
        if (times_[arc] >= time_via(arc, tail, heading, time)) in_doubt.push_back(arc);
      });
    };
    for (const ArcId arc : changed) {
      if (!type_.usable[arc]) doubt_arcs_before(arc);
    }
    while (!in_doubt.empty()) {
      const ArcId arc = in_doubt.back();
      in_doubt.pop_back();
      if (times_[arc] == kInfinity || best_onward(arc, times_[arc]) <= times_[arc]) continue;
      if (lost.size() > kMostRepaired * times_.size()) return false;
      if (type_.usable[arc]) doubt_arcs_before(arc);
      times_[arc] = kInfinity;
      lost.push_back(arc);
    }
    return true;
  }

  // A closed arc has a time too, since a robot may have been given the move before it was closed.
  void reach(ArcId arc, float time) {
    if (time >= times_[arc]) return;
    times_[arc] = time;
    if (type_.usable[arc]) open_.push(time, arc);
  }

  void spread() {
    open_.drain([&](const BucketQueue::Entry* entries, size_t count) { settle(entries, count); });
  }

  // On a large roadmap nearly every read misses the cache. In short passes with no tests, the
  // processor waits for many at once, which is up to twice as quick as arc by arc.
  void settle(const BucketQueue::Entry* entries, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; ++i) {
      settled_[kept].arc = entries[i].second;
      kept += entries[i].first == times_[entries[i].second];
    }
    lanes_.clock().count(Work::kTableArcSettled, kept);
    for (size_t i = 0; i < kept; ++i) {
      const ArcId next = settled_[i].arc;
      settled_[i] = {next, graph_.arc(next).from, from_tail(next), lanes_.heading(next), 0, 0};
    }
    size_t most = 0;
    for (size_t i = 0; i < kept; ++i) {
      Settled& next = settled_[i];
      next.first_slot = graph_.first_in(next.tail);
      next.end_slot = graph_.first_in(next.tail + 1);
      most += next.end_slot - next.first_slot;
    }
    if (offers_.size() < most) offers_.resize(most);
    size_t offers = 0;
    for (size_t i = 0; i < kept; ++i) {
      for (int slot = settled_[i].first_slot; slot < settled_[i].end_slot; ++slot)
        offers_[offers++] = {graph_.incoming(slot), static_cast<int32_t>(i), 0};
    }
    offers = 0;
    for (size_t i = 0; i < most; ++i) {
      const Offer offer = offers_[offers] = offers_[i];
      offers += static_cast<float>(settled_[offer.by].from_tail) < times_[offer.arc];
    }
    most = std::exchange(offers, 0);
    for (size_t i = 0; i < most; ++i) {
      Offer& offer = offers_[offers] = offers_[i];
      const Settled& next = settled_[offer.by];
      offer.time = time_via(offer.arc, next.tail, next.heading, next.from_tail);
      offers += offer.time < times_[offer.arc];
    }
    for (size_t i = 0; i < offers; ++i) reach(offers_[i].arc, offers_[i].time);
  }

  struct Settled {
    ArcId arc;
    VertexId tail;
    double from_tail, heading;
    int32_t first_slot, end_slot;
  };
  // A time for an arc, by way of a settled one.
  struct Offer {
    ArcId arc;
    int32_t by;
    float time;
  };

  std::vector<float>& times_;
  const VertexId goal_;
  const RobotType& type_;
  const Lanes& lanes_;
  const Graph& graph_;
  BucketQueue open_;
  Settled settled_[BucketQueue::kBatch];
  std::vector<Offer> offers_;
};

}  // namespace

std::vector<float> times_to(VertexId goal, const RobotType& type, const Lanes& lanes) {
  std::vector<float> times;
  TimeSearch(times, goal, type, lanes).start_anew();
  return times;
}

void repair_times(std::vector<float>& times, const std::vector<ArcId>& changed, VertexId goal,
                  const RobotType& type, const Lanes& lanes) {
  TimeSearch(times, goal, type, lanes).repair(changed);
}

}  // namespace ccbs::lifelong

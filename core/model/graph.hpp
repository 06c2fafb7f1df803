#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "geometry/segment_index.hpp"
#include "geometry/unsafe_intervals.hpp"

namespace ccbs {

using VertexId = int32_t;
using ArcId = int32_t;
inline constexpr int32_t kNone = -1;

// One direction of an edge.
struct Arc {
  VertexId from, to;
  double length;
  double least_duration;  // what the speed limit allows
  double clearance;       // the largest radius that fits
};

// The roadmap on flat arrays. It never changes, so threads and requests share it.
class Graph {
 public:
  using ArcAt = std::function<Arc(size_t row)>;

  // Loops are dropped, and the other arcs are renumbered so that each vertex's are adjacent.
  Graph(std::vector<Vec> positions, size_t rows, const ArcAt& arc_at);
  Graph(std::vector<Vec> positions, const std::vector<Arc>& arcs)
      : Graph(std::move(positions), arcs.size(), [&](size_t row) { return arcs[row]; }) {}

  VertexId vertex_count() const { return static_cast<VertexId>(positions_.size()); }
  ArcId arc_count() const { return static_cast<ArcId>(spans_.size()); }
  Vec position(VertexId vertex) const { return positions_[vertex]; }
  Arc arc(ArcId id) const {
    const auto [from, to, length] = spans_[id];
    return {from, to, length, least_durations_[id], clearances_[id]};
  }
  Segment segment(ArcId id) const { return {position(spans_[id].from), position(spans_[id].to)}; }
  // The id of the constructor's arc at `row`; kNone for a loop.
  ArcId renumbered(size_t row) const { return renumbered_.at(row); }

  // The arcs out of v are first_out(v) to first_out(v + 1) - 1.
  ArcId first_out(VertexId vertex) const { return first_out_[vertex]; }
  // The arcs into v are incoming(slot), for slots first_in(v) to first_in(v + 1) - 1.
  int32_t first_in(VertexId vertex) const { return first_in_[vertex]; }
  ArcId incoming(int32_t slot) const { return incoming_[slot]; }

  void arcs_near(Segment query, double reach, std::vector<ArcId>& found) const;
  void vertices_near(Segment query, double reach, std::vector<VertexId>& found) const;

 private:
  struct ArcSpan {
    VertexId from, to;
    double length;
  };
  // A number for each arc. It takes no memory while all have the usual one, as on most roadmaps.
  class Column {
   public:
    explicit Column(double usual) : values_{usual} {}
    double operator[](ArcId id) const { return values_[id & mask_]; }
    void set(ArcId id, double value, size_t count);

   private:
    std::vector<double> values_;
    ArcId mask_ = 0;
  };

  Segment point(VertexId vertex) const { return {position(vertex), position(vertex)}; }

  std::vector<Vec> positions_;
  std::vector<ArcSpan> spans_;
  Column least_durations_{0}, clearances_{kInfinity};
  std::vector<ArcId> renumbered_, first_out_, first_in_, incoming_;
  SegmentIndex arc_index_, vertex_index_;
};

}  // namespace ccbs

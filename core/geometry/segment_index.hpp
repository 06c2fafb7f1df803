#pragma once

#include <cstdint>
#include <vector>

#include "geometry/unsafe_intervals.hpp"

namespace ccbs {

struct Segment {
  Vec from, to;
};

// Finds the segments near a segment. Each is cut into pieces no longer than a cell of a uniform
// grid, and listed in the cells that hold their midpoints.
class SegmentIndex {
 public:
  SegmentIndex() = default;
  explicit SegmentIndex(std::vector<Segment> segments);

  // Replaces `found` with the indices, ascending, of the segments closer to `query` than `reach`.
  void find(Segment query, double reach, std::vector<int32_t>& found) const;

 private:
  int column(double x) const;
  int row(double y) const;

  std::vector<Segment> segments_;
  Vec corner_;
  double cell_size_ = 1;
  int columns_ = 1, rows_ = 1;
  std::vector<int32_t> first_in_cell_{0, 0}, members_;
};

}  // namespace ccbs

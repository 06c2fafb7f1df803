#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "geometry/unsafe_intervals.hpp"

namespace ccbs {

struct Segment {
  Vec from, to;
};

// Finds the segments near a segment. Each is cut into pieces no longer than a cell of a uniform
// grid, and listed in the cells that hold their midpoints.
//
// A copy of a roadmap's segments would be larger than the roadmap. So the index keeps only their
// numbers, and each call takes the same `segment_at`, which gives the segment of a number.
class SegmentIndex {
 public:
  SegmentIndex() = default;
  template <typename SegmentAt>
  SegmentIndex(int32_t count, SegmentAt segment_at);

  // Replaces `found` with the numbers, ascending, of the segments closer to `query` than `reach`.
  template <typename SegmentAt>
  void find(Segment query, double reach, SegmentAt segment_at, std::vector<int32_t>& found) const;

 private:
  void lay_out_cells(Vec size, double total_length, double count);
  int column(double x) const {
    return static_cast<int>(std::clamp((x - corner_.x) / cell_size_, 0.0, columns_ - 1.0));
  }
  int row(double y) const {
    return static_cast<int>(std::clamp((y - corner_.y) / cell_size_, 0.0, rows_ - 1.0));
  }

  Vec corner_;
  double cell_size_ = 1;
  int columns_ = 1, rows_ = 1;
  std::vector<int32_t> first_in_cell_{0, 0}, members_;
};

template <typename SegmentAt>
SegmentIndex::SegmentIndex(int32_t count, SegmentAt segment_at) {
  if (count == 0) return;
  Vec high = corner_ = segment_at(0).from;
  double total_length = 0;
  for (int32_t id = 0; id < count; ++id) {
    const auto [from, to] = segment_at(id);
    corner_ = {std::min({corner_.x, from.x, to.x}), std::min({corner_.y, from.y, to.y})};
    high = {std::max({high.x, from.x, to.x}), std::max({high.y, from.y, to.y})};
    total_length += norm(to - from);
  }
  lay_out_cells(high - corner_, total_length, count);

  const auto each_piece = [&](auto visit) {
    for (int32_t id = 0; id < count; ++id) {
      const auto [from, to] = segment_at(id);
      const int parts = static_cast<int>(norm(to - from) / cell_size_) + 1;
      for (int part = 0; part < parts; ++part) {
        const Vec middle = from + (to - from) * ((part + 0.5) / parts);
        visit(row(middle.y) * columns_ + column(middle.x), id);
      }
    }
  };
  each_piece([&](int cell, int32_t) { ++first_in_cell_[cell]; });
  std::partial_sum(first_in_cell_.begin(), first_in_cell_.end(), first_in_cell_.begin());
  members_.resize(first_in_cell_.back());
  each_piece([&](int cell, int32_t id) { members_[--first_in_cell_[cell]] = id; });
}

template <typename SegmentAt>
void SegmentIndex::find(Segment query, double reach, SegmentAt segment_at,
                        std::vector<int32_t>& found) const {
  found.clear();
  const Vec low{std::min(query.from.x, query.to.x) - reach,
                std::min(query.from.y, query.to.y) - reach};
  const Vec high{std::max(query.from.x, query.to.x) + reach,
                 std::max(query.from.y, query.to.y) + reach};
  const double overhang = cell_size_ / 2;
  const int left = column(low.x - overhang), right = column(high.x + overhang);
  for (int y = row(low.y - overhang), top = row(high.y + overhang); y <= top; ++y) {
    const int32_t end = first_in_cell_[y * columns_ + right + 1];
    for (int32_t slot = first_in_cell_[y * columns_ + left]; slot < end; ++slot) {
      const auto [from, to] = segment_at(members_[slot]);
      if (std::max(from.x, to.x) < low.x || std::min(from.x, to.x) > high.x ||
          std::max(from.y, to.y) < low.y || std::min(from.y, to.y) > high.y) {
        continue;
      }
      if (segments_within(query.from, query.to, from, to, reach)) found.push_back(members_[slot]);
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
}

}  // namespace ccbs

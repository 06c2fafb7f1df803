#include "geometry/segment_index.hpp"

#include <numeric>
#include <utility>

namespace ccbs {

SegmentIndex::SegmentIndex(std::vector<Segment> segments) : segments_(std::move(segments)) {
  if (segments_.empty()) return;
  Vec high = corner_ = segments_[0].from;
  double total_length = 0;
  for (const auto& [from, to] : segments_) {
    corner_ = {std::min({corner_.x, from.x, to.x}), std::min({corner_.y, from.y, to.y})};
    high = {std::max({high.x, from.x, to.x}), std::max({high.y, from.y, to.y})};
    total_length += norm(to - from);
  }
  const Vec size = high - corner_;
  const double count = segments_.size();
  cell_size_ = std::max({1.25 * total_length / count, std::sqrt(size.x * size.y / count),
                         std::max(size.x, size.y) / count, 1e-6});
  columns_ = static_cast<int>(size.x / cell_size_) + 1;
  rows_ = static_cast<int>(size.y / cell_size_) + 1;

  std::vector<std::pair<int32_t, int32_t>> pieces;  // cell, segment
  pieces.reserve(segments_.size());
  first_in_cell_.assign(static_cast<size_t>(columns_) * rows_ + 1, 0);
  for (size_t id = 0; id < segments_.size(); ++id) {
    const auto& [from, to] = segments_[id];
    const int parts = static_cast<int>(norm(to - from) / cell_size_) + 1;
    for (int part = 0; part < parts; ++part) {
      const Vec middle = from + (to - from) * ((part + 0.5) / parts);
      pieces.emplace_back(row(middle.y) * columns_ + column(middle.x), id);
      ++first_in_cell_[pieces.back().first];
    }
  }
  std::partial_sum(first_in_cell_.begin(), first_in_cell_.end(), first_in_cell_.begin());
  members_.resize(pieces.size());
  for (const auto& [cell, id] : pieces) members_[--first_in_cell_[cell]] = id;
}

int SegmentIndex::column(double x) const {
  return static_cast<int>(std::clamp((x - corner_.x) / cell_size_, 0.0, columns_ - 1.0));
}

int SegmentIndex::row(double y) const {
  return static_cast<int>(std::clamp((y - corner_.y) / cell_size_, 0.0, rows_ - 1.0));
}

void SegmentIndex::find(Segment query, double reach, std::vector<int32_t>& found) const {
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
      const auto& [from, to] = segments_[members_[slot]];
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

#pragma once

#include <vector>

#include "geometry/unsafe_intervals.hpp"

namespace ccbs::timing {

struct Box {
  Vec low{kInfinity, kInfinity}, high{-kInfinity, -kInfinity};

  static Box around(Vec a, Vec b, double pad = 0) {
    return {{std::min(a.x, b.x) - pad, std::min(a.y, b.y) - pad},
            {std::max(a.x, b.x) + pad, std::max(a.y, b.y) + pad}};
  }
  void include(Vec point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  bool meets(const Box& other) const {
    return (low.x <= other.high.x) & (other.low.x <= high.x) & (low.y <= other.high.y) &
           (other.low.y <= high.y);
  }
};

// Lists of entries by square cell. What lies outside `extent` goes to the cells at its rim.
template <typename Entry>
class BoxGrid {
 public:
  BoxGrid(const Box& extent, double least_cell_size, double most_cells_across) {
    if (extent.low.x <= extent.high.x) {
      const Vec size = extent.high - extent.low;
      corner_ = extent.low;
      per_metre_ = 1 / std::max(least_cell_size, std::max(size.x, size.y) / most_cells_across);
      columns_ = size.x * per_metre_ + 1;
      rows_ = size.y * per_metre_ + 1;
    }
    cells_.resize(columns_ * rows_);
  }

  template <typename Visit>
  void for_each_cell(const Box& box, Visit visit) {
    const int left = column(box.low.x), right = column(box.high.x);
    for (int r = row(box.low.y), top = row(box.high.y); r <= top; ++r) {
      for (int c = left; c <= right; ++c) visit(cells_[r * columns_ + c]);
    }
  }
  void clear() {
    for (std::vector<Entry>& cell : cells_) cell.clear();
  }

 private:
  int column(double x) const { return std::clamp((x - corner_.x) * per_metre_, 0., columns_ - 1.); }
  int row(double y) const { return std::clamp((y - corner_.y) * per_metre_, 0., rows_ - 1.); }

  Vec corner_;
  double per_metre_ = 1;
  int columns_ = 1, rows_ = 1;
  std::vector<std::vector<Entry>> cells_;
};

}  // namespace ccbs::timing

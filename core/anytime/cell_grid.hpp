#pragma once

#include "model/graph.hpp"

namespace ccbs::anytime {

// Square cells over a roadmap, each a few arcs wide and at least `least_size`.
class CellGrid {
 public:
  CellGrid(const Graph& graph, double least_size);

  size_t count() const { return static_cast<size_t>(columns_) * rows_; }
  double cell_size() const { return size_; }
  // For a point on the roadmap.
  int cell(Vec point) const { return row(point.y) * columns_ + column(point.x); }

  // Calls visit(cell, during) for each cell that the motion comes within `reach` of, along both
  // axes. `during` is on the motion's clock.
  template <typename Visit>
  void sweep(const Motion& motion, double reach, Visit visit) const {
    const auto [origin, velocity, duration] = motion;
    const auto y = covered(origin.y, velocity.y, {0, duration});
    for (int r = row(y.begin - reach), top = row(y.end + reach); r <= top; ++r) {
      const Interval in_row =
          inside(origin.y, velocity.y, corner_.y + r * size_, reach, {0, duration});
      if (in_row.begin > in_row.end) continue;
      const auto x = covered(origin.x, velocity.x, in_row);
      for (int c = column(x.begin - reach), right = column(x.end + reach); c <= right; ++c) {
        const Interval during = inside(origin.x, velocity.x, corner_.x + c * size_, reach, in_row);
        if (during.begin <= during.end) visit(r * columns_ + c, during);
      }
    }
  }

 private:
  int column(double x) const { return std::clamp((x - corner_.x) * per_metre_, 0., columns_ - 1.); }
  int row(double y) const { return std::clamp((y - corner_.y) * per_metre_, 0., rows_ - 1.); }

  // The values that one coordinate takes during `times`.
  static Interval covered(double origin, double velocity, Interval times) {
    if (velocity == 0) return {origin, origin};
    const double first = origin + velocity * times.begin, last = origin + velocity * times.end;
    return {std::min(first, last), std::max(first, last)};
  }

  // The part of `times` during which one coordinate is within reach of the cells from `low` on.
  Interval inside(double origin, double velocity, double low, double reach, Interval times) const {
    const double near = low - origin - reach, far = low - origin + size_ + reach;
    if (velocity == 0) return near <= 0 && 0 <= far ? times : Interval{};
    const double first = near / velocity, last = far / velocity;
    return {std::max(times.begin, std::min(first, last)),
            std::min(times.end, std::max(first, last))};
  }

  Vec corner_;
  double size_, per_metre_;
  int columns_, rows_;
};

}  // namespace ccbs::anytime

#pragma once

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs::anytime {

// Cuts a roadmap into cells, so that a move need only be checked against the legs near it.
//
// Each arc is sampled at its ends, and a long one in between too. A cell holds the samples in one
// square of a grid. A leg is near the cell while it is inside a circle around those samples, just
// so large that a leg which hits a moving agent is near the cell of the sample behind or ahead of
// it. On most grid maps, a cell is one vertex.
class CellGrid {
 public:
  CellGrid(const Instance& instance, Effort& effort);

  size_t count() const { return circles_.size(); }
  int cell_of(VertexId vertex) const { return cell_of_vertex_[vertex]; }
  // For a vertex's position.
  int cell_at(Vec point) const { return cells_before_[square(point)]; }

  // Calls visit(cell, during) for each cell that the leg is near. `during` is on its own clock.
  template <typename Visit>
  void cells_near(const FixedLeg& leg, Visit visit) const {
    const double extra = std::max(0.0, leg.radius - largest_radius_), reach = widest_ + extra;
    const Vec from = leg.motion.origin, to = leg.motion.destination();
    const double low = std::min(from.y, to.y), high = std::max(from.y, to.y);
    const double slope = high - low > size_ ? (to.x - from.x) / (to.y - from.y) : kInfinity;
    for (int r = row(low - reach), top = row(high + reach); r <= top; ++r) {
      double first = from.x, last = to.x;
      if (slope < kInfinity) {
        const double bottom = corner_.y + r * size_;
        first = from.x + (std::clamp(bottom - reach, low, high) - from.y) * slope;
        last = from.x + (std::clamp(bottom + size_ + reach, low, high) - from.y) * slope;
      }
      // Cells are numbered along the rows.
      const int32_t* before = &cells_before_[static_cast<size_t>(r) * columns_];
      const int end = before[column(std::max(first, last) + reach) + 1];
      for (int cell = before[column(std::min(first, last) - reach)]; cell < end; ++cell) {
        const Circle& circle = circles_[cell];
        const Interval during = chord(leg.motion, circle.centre, circle.radius + extra);
        if (during.begin <= during.end) visit(cell, during);
      }
    }
  }

  // Calls visit(cell, during) for the arc's samples, the last first. Whatever hits an agent on the
  // arc is near one of those cells `during` that share of the drive.
  template <typename Visit>
  void cells_along(ArcId id, Visit visit) const {
    const Arc& arc = graph_.arc(id);
    const int pieces = pieces_of(arc);
    const double share = 1.0 / pieces;
    visit(cell_of(arc.to), Interval{1 - share, 1});
    for (int index = pieces - 1; index > 0; --index) {
      visit(cell_at(sample(id, index, pieces)), Interval{(index - 1) * share, (index + 1) * share});
    }
    visit(cell_of(arc.from), Interval{0, share});
  }

  // When, on its own clock, the leg would hit any agent at any of the cell's samples.
  Interval fills(const FixedLeg& leg, int cell) const {
    const Circle& circle = circles_[cell];
    const double reach = instance_.reach(leg.radius, smallest_radius_) - circle.spread;
    return reach > 0 ? chord(leg.motion, circle.centre, reach) : Interval{};
  }

 private:
  struct Circle {
    Vec centre;
    double radius;
    double spread;  // of the samples, from the centre
  };

  void choose_squares();
  int column(double x) const { return std::clamp((x - corner_.x) * per_metre_, 0., columns_ - 1.); }
  int row(double y) const { return std::clamp((y - corner_.y) * per_metre_, 0., rows_ - 1.); }
  size_t square(Vec point) const {
    return static_cast<size_t>(row(point.y)) * columns_ + column(point.x);
  }
  int pieces_of(const Arc& arc) const { return 1 + static_cast<int>(arc.length * per_piece_); }
  Vec sample(ArcId id, int index, int pieces) const;

  const Instance& instance_;
  const Graph& graph_;
  double smallest_radius_ = kInfinity, largest_radius_ = 0;  // of the agents
  Vec corner_;
  double size_, per_metre_, per_piece_;
  int columns_, rows_;
  double widest_ = 0;  // of the circles' radii
  std::vector<Circle> circles_;
  std::vector<int32_t> cell_of_vertex_;
  std::vector<int32_t> cells_before_;  // by square; a square with no sample is no cell
};

}  // namespace ccbs::anytime

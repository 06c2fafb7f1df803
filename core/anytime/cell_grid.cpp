#include "anytime/cell_grid.hpp"

#include <utility>

namespace ccbs::anytime {
namespace {

// Circles are this much larger (metres), so that rounding loses nothing.
constexpr double kSpareRadius = 1e-6;

// Squares are so wide that the fixed legs come near only a few million in all.
double least_size_for_fixed_legs(const Instance& instance, double largest_radius) {
  constexpr double kMostCrossings = 1e6;
  double length = 0, area = 0;
  for (const auto& [motion, start, radius] : instance.fixed) {
    const double driven = motion.duration < kInfinity ? norm(motion.velocity) * motion.duration : 0;
    const double width = 2 * instance.reach(radius, largest_radius);
    length += driven;
    area += (driven + width) * width;
  }
  return std::max(length / kMostCrossings, std::sqrt(area / kMostCrossings));
}

// The samples in one square.
struct Samples {
  Vec low{kInfinity, kInfinity}, high{-kInfinity, -kInfinity};
  double longest_piece = 0;

  void add(Vec point, double piece) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
    longest_piece = std::max(longest_piece, piece);
  }
};

}  // namespace

CellGrid::CellGrid(const Instance& instance, Effort& effort)
    : instance_(instance), graph_(*instance.graph) {
  for (const Agent& agent : instance.agents) {
    smallest_radius_ = std::min(smallest_radius_, agent.radius);
    largest_radius_ = std::max(largest_radius_, agent.radius);
  }
  choose_squares();

  cells_before_.assign(static_cast<size_t>(columns_) * rows_ + 1, kNone);
  std::vector<Samples> found;  // until the end, `cells_before_` points into this
  found.reserve(graph_.vertex_count());
  const auto add = [&](Vec point, double piece) {
    int32_t& index = cells_before_[square(point)];
    if (index == kNone) {
      index = found.size();
      found.emplace_back();
    }
    found[index].add(point, piece);
  };
  std::vector<double> longest_piece(graph_.vertex_count());
  for (ArcId id = 0; id < graph_.arc_count(); ++id) {
    const Arc& arc = graph_.arc(id);
    const int pieces = pieces_of(arc);
    const double piece = pieces == 1 ? arc.length : arc.length / pieces;
    if (id % 16 == 0) effort.spend();
    for (const VertexId end : {arc.from, arc.to}) {
      longest_piece[end] = std::max(longest_piece[end], piece);
    }
    for (int index = 1; index < pieces; ++index) add(sample(id, index, pieces), piece);
  }
  for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
    add(graph_.position(vertex), longest_piece[vertex]);
  }

  // A point within reach of a piece is no farther from its nearer end than if it were abreast of
  // the middle.
  const double reach = instance.reach(largest_radius_, largest_radius_);
  circles_.reserve(found.size());
  for (int32_t& entry : cells_before_) {
    const int32_t index = std::exchange(entry, circles_.size());
    if (index == kNone) continue;
    const auto [low, high, piece] = found[index];
    const double spread = norm(high - low) / 2;
    const double radius = spread + norm({reach, piece / 2}) + kSpareRadius;
    circles_.push_back({(low + high) * 0.5, radius, spread});
    widest_ = std::max(widest_, radius);
  }
  for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
    cell_of_vertex_.push_back(cell_at(graph_.position(vertex)));
  }
}

// A square is a little shorter than a typical arc, but no smaller than an agent.
void CellGrid::choose_squares() {
  Samples all;
  for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
    all.add(graph_.position(vertex), 0);
  }
  double length = 0, samples = 0;
  for (ArcId id = 0; id < graph_.arc_count(); id += graph_.arc_count() / 1024 + 1, ++samples) {
    length += graph_.arc(id).length;
  }
  const Vec extent = all.high - all.low;
  const double most_squares = std::min(16.0 * graph_.vertex_count(), 1e6);
  size_ = std::max({0.7 * length / std::max(samples, 1.0),
                    instance_.reach(largest_radius_, smallest_radius_),
                    least_size_for_fixed_legs(instance_, largest_radius_),
                    std::sqrt(extent.x * extent.y / most_squares),
                    std::max(extent.x, extent.y) / most_squares, 1e-3});
  per_metre_ = 1 / size_;
  per_piece_ = per_metre_ / 2.5;
  corner_ = all.low;
  columns_ = static_cast<int>(extent.x * per_metre_) + 1;
  rows_ = static_cast<int>(extent.y * per_metre_) + 1;
}

// Never inlined, so that every caller rounds alike and finds the same square.
[[gnu::noinline]] Vec CellGrid::sample(ArcId id, int index, int pieces) const {
  const auto [from, to] = graph_.segment(id);
  return from + (to - from) * (static_cast<double>(index) / pieces);
}

}  // namespace ccbs::anytime

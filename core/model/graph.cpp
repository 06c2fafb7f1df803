#include "model/graph.hpp"

#include <numeric>
#include <utility>

namespace ccbs {

void Graph::Column::set(ArcId id, double value, size_t count) {
  if (value == values_[id & mask_]) return;
  if (mask_ == 0) values_ = std::vector<double>(count, values_[0]);
  mask_ = ~0;
  values_[id] = value;
}

Graph::Graph(std::vector<Vec> positions, size_t rows, const ArcAt& arc_at)
    : positions_(std::move(positions)),
      renumbered_(rows, kNone),
      first_out_(positions_.size() + 1),
      first_in_(positions_.size() + 1) {
  for (size_t row = 0; row < rows; ++row) {
    const Arc arc = arc_at(row);
    if (arc.from == arc.to) continue;
    ++first_out_[arc.from];
    ++first_in_[arc.to];
  }
  std::partial_sum(first_out_.begin(), first_out_.end(), first_out_.begin());
  std::partial_sum(first_in_.begin(), first_in_.end(), first_in_.begin());
  spans_.resize(first_out_.back());
  incoming_.resize(spans_.size());
  for (size_t row = rows; row-- > 0;) {
    const Arc arc = arc_at(row);
    if (arc.from == arc.to) continue;
    const ArcId id = renumbered_[row] = --first_out_[arc.from];
    spans_[id] = {arc.from, arc.to, arc.length};
    least_durations_.set(id, arc.least_duration, spans_.size());
    clearances_.set(id, arc.clearance, spans_.size());
    incoming_[--first_in_[arc.to]] = id;
  }
  arc_index_ = SegmentIndex(arc_count(), [this](ArcId id) { return segment(id); });
  vertex_index_ = SegmentIndex(vertex_count(), [this](VertexId id) { return point(id); });
}

void Graph::arcs_near(Segment query, double reach, std::vector<ArcId>& found) const {
  arc_index_.find(query, reach, [this](ArcId id) { return segment(id); }, found);
}

void Graph::vertices_near(Segment query, double reach, std::vector<VertexId>& found) const {
  vertex_index_.find(query, reach, [this](VertexId id) { return point(id); }, found);
}

}  // namespace ccbs

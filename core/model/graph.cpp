#include "model/graph.hpp"

#include <numeric>
#include <utility>

namespace ccbs {

Graph::Graph(std::vector<Vec> positions, const std::vector<Arc>& arcs)
    : positions_(std::move(positions)),
      renumbered_(arcs.size(), kNone),
      first_out_(positions_.size() + 1),
      first_in_(positions_.size() + 1) {
  for (const Arc& arc : arcs) {
    if (arc.from == arc.to) continue;
    ++first_out_[arc.from];
    ++first_in_[arc.to];
  }
  std::partial_sum(first_out_.begin(), first_out_.end(), first_out_.begin());
  std::partial_sum(first_in_.begin(), first_in_.end(), first_in_.begin());
  arcs_.resize(first_out_.back());
  incoming_.resize(arcs_.size());
  for (size_t row = arcs.size(); row-- > 0;) {
    const Arc& arc = arcs[row];
    if (arc.from == arc.to) continue;
    const ArcId id = renumbered_[row] = --first_out_[arc.from];
    arcs_[id] = arc;
    incoming_[--first_in_[arc.to]] = id;
  }

  std::vector<Segment> lanes(arcs_.size()), points(positions_.size());
  for (ArcId id = 0; id < arc_count(); ++id) lanes[id] = segment(id);
  for (VertexId v = 0; v < vertex_count(); ++v) points[v] = {position(v), position(v)};
  arc_index_ = SegmentIndex(std::move(lanes));
  vertex_index_ = SegmentIndex(std::move(points));
}

}  // namespace ccbs

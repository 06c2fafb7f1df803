#include "geometry/segment_index.hpp"

namespace ccbs {

void SegmentIndex::lay_out_cells(Vec size, double total_length, double count) {
  cell_size_ = std::max({1.25 * total_length / count, std::sqrt(size.x * size.y / count),
                         std::max(size.x, size.y) / count, 1e-6});
  columns_ = static_cast<int>(size.x / cell_size_) + 1;
  rows_ = static_cast<int>(size.y / cell_size_) + 1;
  first_in_cell_.assign(static_cast<size_t>(columns_) * rows_ + 1, 0);
}

}  // namespace ccbs

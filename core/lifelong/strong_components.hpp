#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace ccbs::lifelong {

// A label for each node, by Tarjan's algorithm. No link leads to a higher label.
std::vector<int32_t> strong_components(int32_t count,
                                       std::vector<std::pair<int32_t, int32_t>> links);

}  // namespace ccbs::lifelong

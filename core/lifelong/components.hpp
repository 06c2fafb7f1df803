#pragma once

#include <vector>

#include "lifelong/lanes.hpp"

namespace ccbs::lifelong {

// For each vertex, the number of its strongly connected component by the `usable` arcs.
std::vector<int32_t> component_labels(const Lanes& lanes, const std::vector<bool>& usable);

}  // namespace ccbs::lifelong

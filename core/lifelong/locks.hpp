// Proves that a few robots lock each other in, by trying all that they can do together. The other
// robots are left out of that search, so it holds whatever those do.
#pragma once

#include "lifelong/placement.hpp"

namespace ccbs::lifelong {

// Robots that keep one of them from ever reaching a refuge. Taking the first away frees the rest,
// if taking any one does.
using Lock = std::vector<int>;

// Those that shut in any of the `suspects`. It may miss a lock of many robots.
std::vector<Lock> find_locks(const Lanes& lanes, const Placement& placement,
                             const std::vector<int>& suspects);

}  // namespace ccbs::lifelong

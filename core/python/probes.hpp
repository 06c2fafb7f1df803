#pragma once

#include <pybind11/pybind11.h>

namespace ccbs {

// Opens the search's rules to the property tests, one at a time.
void bind_probes(pybind11::module_ module);

}  // namespace ccbs

#pragma once

#include <pybind11/pybind11.h>

namespace ccbs {

// The search behind a working fleet.
void bind_lifelong(pybind11::module_ module);

}  // namespace ccbs

#pragma once

#include <pybind11/pybind11.h>

namespace ccbs {

void bind_timing(pybind11::module_& module);

}  // namespace ccbs

#pragma once

#include <memory>

#include "model/effort.hpp"
#include "model/incumbent.hpp"
#include "model/instance.hpp"

namespace ccbs {

// Finds a first plan quickly, then ever cheaper ones, and offers them to the incumbent.
class AnytimeSearch {
 public:
  AnytimeSearch(const Instance& instance, Incumbent& incumbent, Effort& effort, uint64_t seed);
  ~AnytimeSearch();

  // Does a short piece of work. Throws Interrupted.
  void step();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ccbs

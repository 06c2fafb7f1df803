#pragma once

#include <memory>

#include "model/effort.hpp"
#include "model/incumbent.hpp"
#include "model/instance.hpp"

namespace ccbs {

// Finds a first plan quickly, then ever cheaper ones, and offers them to the incumbent. Each thread
// of a request has one of these.
class AnytimeSearch {
 public:
  // Which ways to a first plan it begins with.
  enum class Role {
    kOnlyThread,
    kLacamFirst,
    kPrioritiesFirst,
    kFeasibilityOnly,  // it offers nothing, and has finished once it knows that there is a plan
  };

  AnytimeSearch(const Instance& instance, Incumbent& incumbent, Effort& effort, uint64_t seed,
                Role role);
  ~AnytimeSearch();

  // Does a short piece of work. Throws Interrupted.
  void step();
  bool finished() const;
  // Agents that it has proved to have no plan together, if any.
  const std::vector<int>& infeasible_group() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace ccbs

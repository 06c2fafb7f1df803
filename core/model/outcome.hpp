#pragma once

#include <string>
#include <vector>

namespace ccbs {

// Why a search ended, apart from what the incumbent holds.
enum class Ending {
  kStopped,      // by the deadline, a cancel, or a plan that is close enough to the bound
  kUnreachable,  // the `culprits` have no way to their goals
  kNoPlan,       // the `culprits` are proved to have no plan together
  kMemoryLimit,
  kFault,  // an exception, whose text is in `fault`
};

struct Outcome {
  Ending ending = Ending::kStopped;
  std::vector<int> culprits;  // else the agents that conflict most, worst first
  std::string fault;
};

}  // namespace ccbs

#pragma once

#include <vector>

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs::optimal {

// Whether a cost is really above a limit. Constraints are shifted by instants, which adds up.
inline bool exceeds(double cost, double limit) { return cost > limit + kCostTolerance / 5; }

// The statement that an agent costs at least this much.
struct MinimumCost {
  int agent;
  double cost;
};

// In every plan, one of these holds. Each is about a different agent.
using Core = std::vector<MinimumCost>;

// Finds a cost for each agent that satisfies ("hits") every core, with the least sum. That sum is a
// lower bound, since the costs of any plan hit every core.
class HittingSet {
 public:
  // No agent can cost less than its entry in `least`.
  HittingSet(const std::vector<double>& least, Effort& effort);

  // Adds a core that is not empty. The costs then hit it, cheaply but not at the least sum.
  void add(const Core& core, uint64_t effort_limit);
  // Gives the costs the least sum, if the effort allows. Returns a lower bound on that sum.
  double minimise(uint64_t effort_limit);

  const std::vector<double>& costs() const { return costs_; }
  double sum() const;

 private:
  // An agent's steps are the costs that the cores name for it, ascending. They are numbered through
  // all agents.
  struct Option {
    int agent, step;
  };
  struct Options {
    const Option *first, *last;
    const Option* begin() const { return first; }
    const Option* end() const { return last; }
  };
  struct Range {
    int low, high;  // the steps that an agent may still take
  };
  using CoreList = std::vector<Options>;

  double improve(const std::vector<int>& agents, uint64_t effort_limit);
  CoreList encode(const std::vector<int>& agents);
  double search(const CoreList& cores, double budget, std::vector<Option>& chosen);
  double search_parts(const CoreList& cores, double budget, std::vector<Option>& chosen);
  double branch(const CoreList& cores, double budget, std::vector<Option>& chosen);
  bool propagate(CoreList& cores, double& spent, std::vector<Option>& chosen);
  double lower_bound(const CoreList& cores);
  double tightness(Options core) const;
  double unpaid(Option option) const;
  bool drop_dear_steps(double slack);
  std::vector<CoreList> independent_parts(const CoreList& cores);
  void narrow(int agent, Range range);
  void undo_to(size_t size);
  bool open(Option option) const { return option.step <= ranges_[option.agent].high; }
  int root_of(int agent);

  const std::vector<double> least_;
  Effort& effort_;
  std::vector<Core> cores_;
  std::vector<double> costs_;
  std::vector<bool> changed_;  // by agent: since its cost was last proved least

  std::vector<Option> options_;
  std::vector<double> step_costs_, unpaid_;  // by step; `unpaid_` is of the rise from the one below
  std::vector<Range> ranges_;
  std::vector<std::pair<int, Range>> trail_;
  std::vector<int> involved_, part_of_;
  std::vector<uint64_t> seen_;
  uint64_t round_ = 0, give_up_at_ = 0;
};

}  // namespace ccbs::optimal

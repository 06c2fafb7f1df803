#include "ccbs/speedups/core_guided/core_guided_search.hpp"

namespace ccbs::optimal {
namespace {

// Gives the low level its agents and their routes, and returns their unconstrained costs.
std::vector<double> add_agents(LowLevel& low_level, size_t count,
                               const ConflictAvoidanceTable& routes) {
  std::vector<double> costs;
  for (size_t agent = 0; agent < count; ++agent) {
    costs.push_back(low_level.add_agent().cost);
    low_level.cat().set(agent, routes.route(agent));
  }
  return costs;
}

}  // namespace

CoreGuidedSearch::CoreGuidedSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                                   const Settings& settings,
                                   const ConflictAvoidanceTable& first_routes, Teamwork* teamwork)
    : instance_(instance),
      incumbent_(incumbent),
      effort_(effort),
      teamwork_(teamwork),
      is_helper_(settings.is_helper),
      low_level_(instance, incumbent, effort, settings),
      limits_(add_agents(low_level_, instance.agents.size(), first_routes), effort),
      search_(instance, low_level_, incumbent, effort, settings),
      bound_(limits_.sum()) {}

std::optional<Outcome> CoreGuidedSearch::step(uint64_t budget) {
  if (teamwork_) {
    for (const Core& core : teamwork_->take_cores(is_helper_)) limits_.add(core, budget);
  }
  const CostLimitSearch::Result result = search_.run(limits_.costs(), budget);
  if (result == CostLimitSearch::Result::kPlan) incumbent_.offer(low_level_.cat().routes());
  if (result == CostLimitSearch::Result::kCore) {
    Core core;
    for (const MinimumCost& each : search_.core()) {
      if (each.cost < kInfinity) core.push_back(each);
    }
    if (core.empty()) return Outcome{Ending::kNoPlan, search_.agents_in_proof(), ""};
    if (teamwork_) teamwork_->publish(core, is_helper_);
    limits_.add(core, budget);
  }
  // Each agent's route may exceed its limit by rounding.
  const double enough = incumbent_.cost() - kCostTolerance / 2 * instance_.agents.size();
  // Limits near the least sum give good cores too, so the least is sought a fifth of the time.
  const bool due = result != CostLimitSearch::Result::kCore || limits_.sum() >= enough ||
                   effort_.spent() >= next_minimum_at_;
  if (due && exceeds(limits_.sum(), bound_)) {
    const uint64_t began = effort_.spent();
    bound_ = std::max(bound_, limits_.minimise(budget));
    next_minimum_at_ = effort_.spent() + 4 * (effort_.spent() - began);
  }
  const bool proved = bound_ >= enough;
  // The incumbent can fall meanwhile, so its cost is read anew.
  incumbent_.raise_bound(proved ? incumbent_.cost() : bound_);
  return proved ? std::optional(Outcome{}) : std::nullopt;
}

}  // namespace ccbs::optimal

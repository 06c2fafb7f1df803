#include "ccbs/low_level.hpp"

#include <stdexcept>

namespace ccbs::optimal {

namespace {

// True only where that can be seen without a constraint table.
bool plainly_obeys(const StoredRoute& route, const Constraint& constraint) {
  const auto uses_arc = [&constraint](const Move& move) { return move.arc == constraint.location; };
  return constraint.kind == Constraint::kAvoidArc &&
         std::none_of(route.begin(), route.end(), uses_arc);
}

}  // namespace

LowLevel::LowLevel(const Instance& instance, Incumbent& incumbent, Effort& effort,
                   const Settings& settings)
    : instance_(instance),
      incumbent_(incumbent),
      settings_(settings),
      instant_(instant_of(instance)),
      unsafe_intervals_(instance, effort),
      scratch_table_(instance, unsafe_intervals_, effort),
      exits_(instance),
      sipp_(instance, exits_, effort),
      cat_(instance, effort),
      avoiding_sipp_(instance, exits_, cat_, effort) {
  constexpr size_t kMostLocations = 1 << 20;
  const size_t locations = instance.graph->arc_count() + instance.graph->vertex_count();
  const size_t count = std::min(instance.agents.size(), 1 + kMostLocations / locations);
  tables_.reserve(count);
  while (tables_.size() < count) tables_.emplace_back(instance, unsafe_intervals_, effort);
}

ConstrainedAgent& LowLevel::add_agent() {
  const int agent = unconstrained_.size();
  const double alone = instance_.agents[agent].least_cost();
  ConstrainedAgent& state = *unconstrained_.emplace_back(arena_.add(ConstrainedAgent{
      nullptr, Fingerprint{}.then(agent), alone, alone, nullptr, nullptr, agent, 0, 0}));
  state.base = &state;
  if (!instance_.fixed.empty()) state.cost = cheapest(state, alone);
  return state;
}

ConstrainedAgent* LowLevel::constrained(const ConstrainedAgent& state, const Constraint& constraint,
                                        const StoredRoute* witness) {
  const Fingerprint fingerprint = state.fingerprint + constraint.fingerprint();
  if (ConstrainedAgent* known = states_.find(fingerprint)) return known;
  ConstrainedAgent next = state;
  next.constraints = arena_.add(ConstraintList{constraint, state.constraints});
  next.fingerprint = fingerprint;
  next.tracked_count += constraint.is_tracked();
  next.lower_bound = state.cost;
  const bool as_cheap = witness && arrival(state.agent, *witness) <= state.cost + 100 * kRounding;
  next.route = as_cheap ? witness : nullptr;
  next.cheapest_route = next.route;
  next.spare_route = nullptr;
  for (const StoredRoute* known : {state.cheapest_route, state.spare_route}) {
    if (!next.cheapest_route && known && plainly_obeys(*known, constraint))
      next.cheapest_route = known;
  }
  if (!next.cheapest_route) {
    next.cost = cheapest(next, state.cost);
    if (next.cost < kInfinity) next.cheapest_route = arena_.add(arena_.add_all(sipp_.route()));
    if (next.cost == state.cost) state.spare_route = next.cheapest_route;
  }
  ConstrainedAgent* kept = states_.keep(fingerprint, arena_.add(next));
  // A goal that is closed for good shapes the whole route, so a pair bound should know of it.
  const bool lasting = constraint.kind == Constraint::kClearOfGoal;
  if (next.cost > state.cost + 10 * kRounding || (lasting && state.base == &state)) {
    kept->base = kept;
  } else if (lasting) {
    kept->base = constrained(*state.base, constraint)->base;
  }
  return kept;
}

void LowLevel::choose_route(ConstrainedAgent& state, double cost_limit) {
  const bool avoids = settings_.uses(kAvoidance);
  if (state.route) {
    cat_.set(state.agent, state.route);
    const size_t enough = cost_limit > state.cost ? 0 : state.usual_conflicts;
    if (avoids && cat_.conflicting(state.agent).size() > enough) avoid_conflicts(state, cost_limit);
    return;
  }
  const StoredRoute* route = avoids ? fewest_conflicts(state, cost_limit) : nullptr;
  if (!route) {
    // The very search that gave the cost, so that rounding can't give another answer.
    if (cheapest(state, state.lower_bound) == kInfinity) throw std::logic_error("a route was lost");
    state.route = route = store(state.agent, sipp_.route());
  }
  cat_.set(state.agent, route);
  remember_route(state);
}

bool LowLevel::avoid_conflicts(ConstrainedAgent& state, double cost_limit) {
  const StoredRoute *before = cat_.route(state.agent), *after = fewest_conflicts(state, cost_limit);
  const int conflict_weight = cat_.conflict_weight(state.agent);
  if (after) cat_.set(state.agent, after);
  const bool better = cat_.conflict_weight(state.agent) < conflict_weight;
  if (!better) cat_.set(state.agent, before);
  remember_route(state);
  return better;
}

bool LowLevel::satisfies(const ConstrainedAgent& state, double cost_limit,
                         const StoredRoute& route) {
  if (arrival(state.agent, route) > std::max(cost_limit, state.cost) + kCostTolerance / 5)
    return false;
  // Under an instant, or a route that a constraint was aimed at would pass.
  return table_of(state).allow(route, std::min(10 * kRounding, instant_ / 2));
}

bool LowLevel::violates(int agent, const StoredRoute& route, const Constraint& constraint) {
  const ConstraintList alone{constraint, nullptr};
  scratch_table_.load(agent, &alone);
  return !scratch_table_.allow(route, kCostTolerance / 40);
}

const StoredRoute* LowLevel::store(int agent, const Route& route) {
  Fingerprint key = Fingerprint{}.then(agent);
  for (const Move& move : route) key = key.then(move.arc).then(move.start);
  if (const StoredRoute* known = routes_.find(key)) return known;
  return routes_.keep(key, arena_.add(arena_.add_all(route)));
}

ConstraintTable& LowLevel::table_of(const ConstrainedAgent& state) {
  ConstraintTable& table = tables_[state.agent % tables_.size()];
  table.update(state.agent, state.constraints);
  return table;
}

double LowLevel::cheapest(const ConstrainedAgent& state, double lower_bound) {
  ++incumbent_.sipp_calls;
  return sipp_.cheapest(table_of(state), lower_bound);
}

const StoredRoute* LowLevel::fewest_conflicts(const ConstrainedAgent& state, double cost_limit) {
  ++incumbent_.sipp_calls;
  if (!avoiding_sipp_.search(table_of(state), std::max(cost_limit, state.cost))) return nullptr;
  return store(state.agent, avoiding_sipp_.route());
}

double LowLevel::arrival(int agent, const StoredRoute& route) const {
  return instance_.arrival(instance_.agents[agent], route);
}

// A route that used the slack under a makespan would be too dear for another node.
void LowLevel::remember_route(ConstrainedAgent& state) {
  const StoredRoute* route = cat_.route(state.agent);
  if (arrival(state.agent, *route) > state.cost + 100 * kRounding) return;
  state.route = route;
  state.usual_conflicts = cat_.conflicting(state.agent).size();
}

}  // namespace ccbs::optimal

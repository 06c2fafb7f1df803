#include "ccbs/low_level.hpp"

#include <stdexcept>

namespace ccbs::optimal {

LowLevel::LowLevel(const Instance& instance, Incumbent& incumbent, Effort& effort,
                   const Settings& settings)
    : instance_(instance),
      incumbent_(incumbent),
      settings_(settings),
      footprints_(instance, effort),
      rules_(instance, footprints_, effort),
      sipp_(instance, effort),
      traffic_(instance, effort) {}

AgentState& LowLevel::add_agent() {
  const int agent = unconstrained_.size();
  const double alone = instance_.agents[agent].least_cost();
  AgentState& state = *unconstrained_.emplace_back(arena_.add(
      AgentState{nullptr, Fingerprint{}.then(agent), alone, alone, nullptr, nullptr, agent, 0, 0}));
  state.base = &state;
  if (!instance_.fixed.empty()) state.cost = cheapest(state, alone);
  return state;
}

AgentState* LowLevel::constrained(const AgentState& state, const Constraint& constraint,
                                  const StoredRoute* witness) {
  const Fingerprint fingerprint = state.fingerprint + constraint.fingerprint();
  if (AgentState* known = states_.find(fingerprint)) return known;
  AgentState next = state;
  next.constraints = arena_.add(ConstraintList{constraint, state.constraints});
  next.fingerprint = fingerprint;
  next.duties += constraint.is_duty();
  next.floor = state.cost;
  const bool as_cheap = witness && arrival(state.agent, *witness) <= state.cost + 100 * kRounding;
  next.route = as_cheap ? witness : nullptr;
  if (!as_cheap) next.cost = cheapest(next, state.cost);
  AgentState* kept = states_.keep(fingerprint, arena_.add(next));
  // A goal that is closed for good shapes the whole route, so a lemma should know of it.
  const bool lasting = constraint.kind == Constraint::kClearOfGoal;
  if (next.cost > state.cost + 10 * kRounding || (lasting && state.base == &state)) {
    kept->base = kept;
  } else if (lasting) {
    kept->base = constrained(*state.base, constraint)->base;
  }
  return kept;
}

void LowLevel::place(AgentState& state, double cap) {
  const bool avoids = settings_.uses(kAvoidance);
  if (state.route) {
    traffic_.set(state.agent, state.route);
    const size_t enough = cap > state.cost ? 0 : state.usual_rivals;
    if (avoids && traffic_.rivals(state.agent).size() > enough) dodge(state, cap);
    return;
  }
  const StoredRoute* route = avoids ? quietest(state, cap) : nullptr;
  if (!route) {
    // The very search that gave the cost, so that rounding can't give another answer.
    if (cheapest(state, state.floor) == kInfinity) throw std::logic_error("a route was lost");
    state.route = route = store(state.agent, sipp_.route());
  }
  traffic_.set(state.agent, route);
  remember_route(state);
}

bool LowLevel::dodge(AgentState& state, double cap) {
  const StoredRoute *before = traffic_.route(state.agent), *after = quietest(state, cap);
  const int trouble = traffic_.trouble(state.agent);
  if (after) traffic_.set(state.agent, after);
  const bool better = traffic_.trouble(state.agent) < trouble;
  if (!better) traffic_.set(state.agent, before);
  remember_route(state);
  return better;
}

bool LowLevel::suits(const AgentState& state, double cap, const StoredRoute& route) {
  if (arrival(state.agent, route) > std::max(cap, state.cost) + kCostTolerance / 5) return false;
  rules_.load(state.agent, state.constraints);
  return rules_.allow(route, 10 * kRounding);
}

bool LowLevel::breaks(int agent, const StoredRoute& route, const Constraint& constraint) {
  const ConstraintList alone{constraint, nullptr};
  rules_.load(agent, &alone);
  return !rules_.allow(route, kCostTolerance / 40);
}

const StoredRoute* LowLevel::store(int agent, const Route& route) {
  Fingerprint key = Fingerprint{}.then(agent);
  for (const Move& move : route) key = key.then(move.arc).then(move.start);
  if (const StoredRoute* known = routes_.find(key)) return known;
  return routes_.keep(key, arena_.add(arena_.add_all(route)));
}

double LowLevel::cheapest(const AgentState& state, double floor) {
  ++incumbent_.sipp_calls;
  rules_.load(state.agent, state.constraints);
  return sipp_.cheapest(rules_, floor);
}

const StoredRoute* LowLevel::quietest(const AgentState& state, double cap) {
  ++incumbent_.sipp_calls;
  rules_.load(state.agent, state.constraints);
  if (!sipp_.quietest(rules_, std::max(cap, state.cost), traffic_)) return nullptr;
  return store(state.agent, sipp_.route());
}

double LowLevel::arrival(int agent, const StoredRoute& route) const {
  return instance_.arrival(instance_.agents[agent], route);
}

// A route that used the slack under a makespan would be too dear for another node.
void LowLevel::remember_route(AgentState& state) {
  const StoredRoute* route = traffic_.route(state.agent);
  if (arrival(state.agent, *route) > state.cost + 100 * kRounding) return;
  state.route = route;
  state.usual_rivals = traffic_.rivals(state.agent).size();
}

}  // namespace ccbs::optimal

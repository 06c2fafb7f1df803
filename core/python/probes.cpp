#include "python/probes.hpp"

#include <pybind11/stl.h>

#include "ccbs/sipp.hpp"
#include "ccbs/speedups/core_guided/core_guided_search.hpp"
#include "ccbs/speedups/heuristic.hpp"
#include "ccbs/speedups/pair_search/pair_search.hpp"
#include "ccbs/splits.hpp"
#include "request.hpp"

namespace py = pybind11;

namespace ccbs {
namespace {

using namespace optimal;

// Moves as (arc, start). The tests' arcs are sorted by their tails, so their rows are their ids.
using Moves = std::vector<std::pair<ArcId, double>>;
using Constraints = std::vector<Constraint>;

Route route_of(const Moves& moves) {
  Route route;
  for (const auto& [arc, start] : moves) route.push_back({arc, start});
  return route;
}

Moves moves_of(const Route& route) {
  Moves moves;
  for (const auto& [arc, start] : route) moves.emplace_back(arc, start);
  return moves;
}

// Agents 0 and 1 of a request.
class Pair {
 public:
  Pair(const Request& request, uint32_t turned_off) : instance_(request.instance()) {
    settings_.turned_off = turned_off;
    DistanceCache cache(0);
    fill_distance_tables(instance_, cache, deadline_, 1);
  }

  std::vector<Split> splits(const Moves& first, const Moves& second) {
    std::vector<Action> actions[2];
    to_actions(instance_, instance_.agents[0], span_of(route_of(first)), actions[0]);
    to_actions(instance_, instance_.agents[1], span_of(route_of(second)), actions[1]);
    std::vector<Split> found;
    splitter_.list(0, actions[0], 1, actions[1], found);
    return found;
  }

  bool allows(int agent, const Constraints& constraints, const Moves& moves, double slack) {
    table_.load(agent, linked(constraints));
    return table_.allow(span_of(route_of(moves)), slack);
  }

  std::optional<Moves> cheapest(int agent, const Constraints& constraints) {
    table_.load(agent, linked(constraints));
    Exits exits(instance_);
    Sipp sipp(instance_, exits, effort_);
    if (sipp.cheapest(table_, 0) == kInfinity) return std::nullopt;
    return moves_of(sipp.route());
  }

  // The split that a pair search proves, and its routes if they are within the allowances.
  auto search(const std::array<Constraints, 2>& constraints, std::array<double, 2> allowances,
              uint64_t budget) {
    const PairResult result = PairSearch(instance_, unsafe_intervals_, effort_, settings_)
                                  .run({{{0, linked(constraints[0]), allowances[0]},
                                         {1, linked(constraints[1]), allowances[1]}}},
                                       budget);
    std::optional<std::array<Moves, 2>> routes;
    if (result.compatible) routes = {moves_of(result.routes[0]), moves_of(result.routes[1])};
    const Split split = splitter_.on_delay(0, 1, result.by, result.costs);
    return std::pair(split, routes);
  }

  // The split that a bundle search proves, if any.
  std::optional<Split> search_bundles(const std::array<Constraints, 2>& constraints,
                                      std::array<double, 2> allowances) {
    SafeIntervalGraph graphs[2]{{instance_, unsafe_intervals_, effort_},
                                {instance_, unsafe_intervals_, effort_}};
    BundleSearch search(instance_, graphs, effort_, settings_.memory_limit);
    const std::array first_nodes{graphs[0].load(0, linked(constraints[0])),
                                 graphs[1].load(1, linked(constraints[1]))};
    constexpr uint64_t kBudget = 1'000'000;
    if (search.run(first_nodes, allowances, kBudget) != BundleSearch::Result::kDelay) return {};
    return splitter_.on_delay(0, 1, search.by, search.costs);
  }

 private:
  const ConstraintList* linked(const Constraints& constraints) {
    const ConstraintList* list = nullptr;
    for (const Constraint& each : constraints) list = arena_.add(ConstraintList{each, list});
    return list;
  }

  Instance instance_;
  Settings settings_;
  Deadline deadline_{kInfinity};
  Effort effort_{deadline_};
  UnsafeIntervalCache unsafe_intervals_{instance_, effort_};
  ConstraintTable table_{instance_, unsafe_intervals_, effort_};
  Splitter splitter_{instance_, settings_};
  Arena arena_;
};

using CoreRows = std::vector<std::pair<int, double>>;

// All agents of a request, without the constraint trees.
class Cores {
 public:
  explicit Cores(const Request& request) : instance_(request.instance()) {
    DistanceCache cache(0);
    fill_distance_tables(instance_, cache, deadline_, 1);
    for (size_t agent = 0; agent < instance_.agents.size(); ++agent) {
      ConstrainedAgent& state = low_level_.add_agent();
      if (state.cost == kInfinity) throw std::invalid_argument("an agent has no route");
      low_level_.choose_route(state, 0);
      least_costs.push_back(state.cost);
    }
  }

  // The core that refutes the limits, if one is found.
  std::optional<CoreRows> refute(const std::vector<double>& limits) {
    if (search_of_limits().run(limits, kBudget) != CostLimitSearch::Result::kCore) return {};
    CoreRows rows;
    for (const auto& [agent, cost] : search_->core()) rows.emplace_back(agent, cost);
    return rows;
  }

  // The least sum of costs: infinite if there is no plan, and none if it takes too many steps.
  std::optional<double> solve(int steps) {
    CoreGuidedSearch search(instance_, incumbent_, effort_, settings_, low_level_.cat(), nullptr);
    while (steps-- > 0) {
      if (search.step(kBudget)) return incumbent_.cost();
    }
    return std::nullopt;
  }

  // Two searches take turns and trade cores, as on two threads. For each step until one has ended:
  // the bound of the search that took it.
  std::vector<double> solve_as_team() {
    Teamwork teamwork;
    Settings helpers = settings_;
    helpers.is_helper = true;
    CoreGuidedSearch team[] = {
        {instance_, incumbent_, effort_, settings_, low_level_.cat(), &teamwork},
        {instance_, incumbent_, effort_, helpers, low_level_.cat(), &teamwork}};
    std::vector<double> bounds;
    for (bool ended = false; !ended;) {
      CoreGuidedSearch& search = team[bounds.size() % 2];
      ended = search.step(kBudget).has_value();
      bounds.push_back(search.bound());
    }
    return bounds;
  }

  std::vector<double> least_costs;

 private:
  static constexpr uint64_t kBudget = 100'000;

  CostLimitSearch& search_of_limits() {
    if (!search_) search_.emplace(instance_, low_level_, incumbent_, effort_, settings_);
    return *search_;
  }

  Instance instance_;
  Settings settings_;
  Deadline deadline_{kInfinity}, stopped_by_proof_{kInfinity};
  Effort effort_{deadline_};
  Incumbent incumbent_{instance_, stopped_by_proof_, 0};
  LowLevel low_level_{instance_, incumbent_, effort_, settings_};
  std::optional<CostLimitSearch> search_;
};

// After each core, the bound and the costs.
auto hitting_sets(const std::vector<double>& least, const std::vector<CoreRows>& cores,
                  uint64_t effort_limit) {
  const Deadline never(kInfinity);
  Effort effort(never);
  HittingSet set(least, effort);
  std::vector<std::pair<double, std::vector<double>>> answers;
  for (const CoreRows& rows : cores) {
    Core core;
    for (const auto& [agent, cost] : rows) core.push_back({agent, cost});
    set.add(core, effort_limit);
    const double bound = set.minimise(effort_limit);
    answers.emplace_back(bound, set.costs());
  }
  return answers;
}

// x, y, vx, vy, duration
Motion motion_of(const std::array<double, 5>& row) {
  return {{row[0], row[1]}, {row[2], row[3]}, row[4]};
}

double least_increase(const std::vector<std::tuple<int, int, double, double>>& rows,
                      std::vector<double> costs) {
  std::vector<CardinalConflict> cardinals;
  for (const auto& [a, b, a_cost, b_cost] : rows) cardinals.push_back({a, b, a_cost, b_cost});
  const Deadline never(kInfinity);
  Effort effort(never);
  return Heuristic(costs.size(), effort).least_increase(cardinals, costs);
}

}  // namespace

void bind_probes(py::module_ module) {
  module.def("unsafe_starts", [](std::array<double, 5> a, std::array<double, 5> b, double reach) {
    const Interval unsafe = unsafe_starts(motion_of(a), motion_of(b), reach);
    return std::pair(unsafe.begin, unsafe.end);
  });
  module.def("least_increase", &least_increase);
  module.def("hitting_sets", &hitting_sets);
  py::class_<Cores>(module, "Cores")
      .def(py::init<const Request&>())
      .def_readonly("least_costs", &Cores::least_costs)
      .def("refute", &Cores::refute)
      .def("solve_as_team", &Cores::solve_as_team)
      .def("solve", &Cores::solve);
  py::enum_<Constraint::Kind>(module, "Kind")
      .value("AVOID_ARC", Constraint::kAvoidArc)
      .value("AVOID_VERTEX", Constraint::kAvoidVertex)
      .value("USE_ARC", Constraint::kUseArc)
      .value("AVOID_CORRIDOR", Constraint::kAvoidCorridor)
      .value("CLEAR_OF_MOVE", Constraint::kClearOfMove)
      .value("CLEAR_OF_GOAL", Constraint::kClearOfGoal)
      .value("ARRIVE_AFTER", Constraint::kArriveAfter)
      .value("ARRIVE_BEFORE", Constraint::kArriveBefore)
      .value("BARRIER", Constraint::kBarrier)
      .value("ON_SCHEDULE", Constraint::kOnSchedule);
  py::class_<Constraint>(module, "Constraint")
      .def_readonly("kind", &Constraint::kind)
      .def_readonly("end", &Constraint::end);
  py::class_<Split>(module, "Split")
      .def_readonly("agent", &Split::agent)
      .def_readonly("negative", &Split::negative)
      .def_readonly("other_negative", &Split::other_negative)
      .def_readonly("positive", &Split::positive);
  py::class_<Pair>(module, "Pair")
      .def(py::init<const Request&, uint32_t>())
      .def("splits", &Pair::splits)
      .def("allows", &Pair::allows)
      .def("cheapest", &Pair::cheapest)
      .def("search", &Pair::search)
      .def("search_bundles", &Pair::search_bundles);
}

}  // namespace ccbs

#include "python/probes.hpp"

#include <pybind11/stl.h>

#include "ccbs/heuristic.hpp"
#include "ccbs/pair_search.hpp"
#include "ccbs/sipp.hpp"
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

  std::vector<Split> splits(const Moves& first, const Moves& second) const {
    std::vector<Action> actions[2];
    to_actions(instance_, instance_.agents[0], span_of(route_of(first)), actions[0]);
    to_actions(instance_, instance_.agents[1], span_of(route_of(second)), actions[1]);
    std::vector<Split> found;
    Splitter(instance_, settings_).list(0, actions[0], 1, actions[1], found);
    return found;
  }

  bool allows(int agent, const Constraints& constraints, const Moves& moves, double slack) {
    table_.load(agent, linked(constraints));
    return table_.allow(span_of(route_of(moves)), slack);
  }

  std::optional<Moves> cheapest(int agent, const Constraints& constraints) {
    table_.load(agent, linked(constraints));
    Sipp sipp(instance_, effort_);
    if (sipp.cheapest(table_, 0) == kInfinity) return std::nullopt;
    return moves_of(sipp.route());
  }

  // The split that a pair search proves, and its routes if they are within the allowances.
  auto search(const std::array<Constraints, 2>& constraints, std::array<double, 2> allowances,
              uint64_t budget) {
    const PairResult result =
        PairSearch(instance_, unsafe_intervals_, effort_, settings_.memory_limit)
            .run({{{0, linked(constraints[0]), allowances[0]},
                   {1, linked(constraints[1]), allowances[1]}}},
                 budget);
    std::optional<std::array<Moves, 2>> routes;
    if (result.compatible) routes = {moves_of(result.routes[0]), moves_of(result.routes[1])};
    const Split split = Splitter(instance_, settings_).on_delay(0, 1, result.by, result.costs);
    return std::pair(split, routes);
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
  Arena arena_;
};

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
  py::class_<Constraint>(module, "Constraint").def_readonly("end", &Constraint::end);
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
      .def("search", &Pair::search);
}

}  // namespace ccbs

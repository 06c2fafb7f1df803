#include "python/probes.hpp"

#include <pybind11/stl.h>

#include "ccbs/cover.hpp"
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
    std::vector<Leg> legs[2];
    unfold(instance_, instance_.agents[0], span_of(route_of(first)), legs[0]);
    unfold(instance_, instance_.agents[1], span_of(route_of(second)), legs[1]);
    std::vector<Split> found;
    Splitter(instance_, settings_).list(0, legs[0], 1, legs[1], found);
    return found;
  }

  bool allows(int agent, const Constraints& constraints, const Moves& moves, double slack) {
    rules_.load(agent, linked(constraints));
    return rules_.allow(span_of(route_of(moves)), slack);
  }

  std::optional<Moves> cheapest(int agent, const Constraints& constraints) {
    rules_.load(agent, linked(constraints));
    Sipp sipp(instance_, effort_);
    if (sipp.cheapest(rules_, 0) == kInfinity) return std::nullopt;
    return moves_of(sipp.route());
  }

  // The split that a pair search proves, and its routes if they are within the allowances.
  auto search(const std::array<Constraints, 2>& constraints, std::array<double, 2> allowances,
              uint64_t budget) {
    const PairVerdict verdict = PairSearch(instance_, footprints_, effort_, settings_.memory_limit)
                                    .run({{{0, linked(constraints[0]), allowances[0]},
                                           {1, linked(constraints[1]), allowances[1]}}},
                                         budget);
    std::optional<std::array<Moves, 2>> routes;
    if (verdict.compatible) routes = {moves_of(verdict.routes[0]), moves_of(verdict.routes[1])};
    const Split split = Splitter(instance_, settings_).on_delay(0, 1, verdict.by, verdict.costs);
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
  Footprints footprints_{instance_, effort_};
  Rules rules_{instance_, footprints_, effort_};
  Arena arena_;
};

// x, y, vx, vy, duration
Motion motion_of(const std::array<double, 5>& row) {
  return {{row[0], row[1]}, {row[2], row[3]}, row[4]};
}

double least_increase(const std::vector<std::tuple<int, int, double, double>>& rows,
                      std::vector<double> costs) {
  std::vector<Dilemma> dilemmas;
  for (const auto& [a, b, a_cost, b_cost] : rows) dilemmas.push_back({a, b, a_cost, b_cost});
  const Deadline never(kInfinity);
  Effort effort(never);
  return Cover(costs.size(), effort).least_increase(dilemmas, costs);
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
      .def_readonly("pivot", &Split::pivot)
      .def_readonly("yields", &Split::yields)
      .def_readonly("gives_way", &Split::gives_way)
      .def_readonly("insists", &Split::insists);
  py::class_<Pair>(module, "Pair")
      .def(py::init<const Request&, uint32_t>())
      .def("splits", &Pair::splits)
      .def("allows", &Pair::allows)
      .def("cheapest", &Pair::cheapest)
      .def("search", &Pair::search);
}

}  // namespace ccbs

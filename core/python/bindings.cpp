// The module ccbs_planner._core. Its arguments are trusted: planner.py has checked them.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "model/zones.hpp"
#include "python/lifelong.hpp"
#include "python/probes.hpp"
#include "python/timing.hpp"
#include "request.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ccbs {

namespace {

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// What requests on one roadmap share.
struct Map {
  std::shared_ptr<const Graph> graph;
  std::shared_ptr<DistanceCache> cache;
};

Map make_map(const Array<double>& positions, const Array<int32_t>& arcs,
             const Array<double>& speed_limits, const Array<double>& clearances,
             std::shared_ptr<DistanceCache> cache) {
  const double *xy = positions.data(), *limit = speed_limits.data(), *room = clearances.data();
  const int32_t* ends = arcs.data();
  const size_t vertex_count = positions.size() / 2, arc_count = arcs.size() / 2;
  const py::gil_scoped_release release;
  std::vector<Vec> points(vertex_count);
  for (size_t i = 0; i < vertex_count; ++i) points[i] = {xy[2 * i], xy[2 * i + 1]};
  std::vector<Arc> rows(arc_count);
  for (size_t i = 0; i < arc_count; ++i) {
    const VertexId from = ends[2 * i], to = ends[2 * i + 1];
    const double length = norm(points[to] - points[from]);
    rows[i] = {from, to, length, length / limit[i], room[i]};
  }
  return {std::make_shared<Graph>(std::move(points), rows), std::move(cache)};
}

// start, goal, radius, speed, start time, and an index into the lists of closed arcs, or -1.
using AgentRow = std::tuple<VertexId, VertexId, double, double, double, int>;

// planning/encoding.py describes the rows, at `ZoneRows`.
using ZoneRows = std::tuple<int, std::vector<std::pair<VertexId, int>>,
                            std::vector<std::tuple<size_t, int, double, double>>,
                            std::vector<std::tuple<int, double, double, bool>>>;

std::shared_ptr<const Zones> make_zones(const Graph& graph, const ZoneRows& rows) {
  const auto& [count, vertices, spans, stays] = rows;
  auto zones = std::make_shared<Zones>();
  zones->count = count;
  for (const auto& [vertex, zone] : vertices) zones->by_vertex[vertex].push_back(zone);
  for (const auto& [row, zone, begin, end] : spans) {
    const ArcId id = graph.renumbered(row);
    if (id == kNone) continue;
    const std::vector<int>& at_tail = zones->at(graph.arc(id).from);
    const bool inside = begin == 0 && std::count(at_tail.begin(), at_tail.end(), zone) > 0;
    zones->by_arc[id].push_back({zone, begin, end, !inside});
  }
  for (const auto& [zone, begin, end, entered] : stays) {
    zones->fixed.push_back({zone, begin, end, entered});
  }
  return zones;
}

std::shared_ptr<Request> make_request(const Map& map, const std::vector<AgentRow>& agents,
                                      const std::vector<Array<int64_t>>& closed,
                                      const Array<double>& fixed, double margin, bool makespan,
                                      const RequestSettings& settings,
                                      const std::optional<ZoneRows>& zones) {
  Instance instance{
      map.graph, {}, {}, margin, makespan ? Objective::kMakespan : Objective::kSumOfCosts};
  if (zones) instance.zones = make_zones(*map.graph, *zones);
  std::vector<std::shared_ptr<std::vector<bool>>> masks;
  for (const Array<int64_t>& rows : closed) {
    auto& mask = *masks.emplace_back(std::make_shared<std::vector<bool>>(map.graph->arc_count()));
    for (const int64_t *row = rows.data(), *end = row + rows.size(); row != end; ++row) {
      if (const ArcId id = map.graph->renumbered(*row); id != kNone) mask[id] = true;
    }
  }
  for (const auto& [start, goal, radius, speed, start_time, mask] : agents) {
    instance.agents.push_back(
        {start, goal, radius, speed, start_time, mask < 0 ? nullptr : masks.at(mask), nullptr});
  }
  // Each row: x, y, vx, vy, start, duration, radius.
  for (const double *row = fixed.data(), *end = row + fixed.size(); row != end; row += 7) {
    instance.fixed.push_back({{{row[0], row[1]}, {row[2], row[3]}, row[5]}, row[4], row[6]});
  }
  return std::make_shared<Request>(std::move(instance), map.cache, settings);
}

// The best plan: each agent's count of waypoints, then all their numbers and vertices, as
// `trajectories` in planning/encoding.py takes them.
py::tuple waypoints(const Request& request) {
  const Instance& instance = request.instance();
  const std::vector<Route> routes = request.incumbent().routes();
  std::vector<py::ssize_t> counts, vertices;
  std::vector<double> times;
  const auto add = [&](double time, VertexId vertex) {
    times.push_back(time);
    vertices.push_back(vertex);
    ++counts.back();
  };
  for (size_t i = 0; i < routes.size(); ++i) {
    counts.push_back(0);
    add(0, instance.agents[i].start);
    for (const Move& move : routes[i]) {
      const Arc& arc = instance.graph->arc(move.arc);
      constexpr double kShortestWait = 1e-11;
      if (move.start > times.back() + kShortestWait) add(move.start, arc.from);
      add(std::max(times.back(), move.start + instance.agents[i].duration(arc)), arc.to);
    }
  }
  times.resize(3 * vertices.size());  // The rows of x and y are left to the caller.
  return py::make_tuple(counts, Array<double>({size_t{3}, vertices.size()}, times.data()),
                        Array<py::ssize_t>(vertices.size(), vertices.data()));
}

void bind_settings(py::module_& module) {
  module.attr("TECHNIQUES") =
      std::map<std::string, uint32_t>{{"independence", optimal::kIndependence},
                                      {"avoidance", optimal::kAvoidance},
                                      {"heuristic", optimal::kHeuristic},
                                      {"disjoint", optimal::kDisjoint},
                                      {"widening", optimal::kWidening},
                                      {"goal-split", optimal::kGoalSplit},
                                      {"pair-search", optimal::kPairSearch},
                                      {"corridor-split", optimal::kCorridorSplit},
                                      {"cores", optimal::kCores},
                                      {"bundle-search", optimal::kBundleSearch}};
  py::class_<RequestSettings>(module, "Settings")
      .def(py::init([](bool anytime, double time_limit, double gap, int threads, uint64_t seed,
                       int conflict_rule, size_t memory_limit, uint32_t turned_off) {
             const optimal::Settings tree{optimal::ConflictRule(conflict_rule), memory_limit,
                                          turned_off};
             return RequestSettings{anytime, time_limit, gap, threads, seed, tree};
           }),
           "anytime"_a, "time_limit"_a, "gap"_a, "threads"_a, "seed"_a, "conflict_rule"_a,
           "memory_limit"_a, "turned_off"_a);
}

void bind_request(py::module_& module) {
  py::enum_<Ending>(module, "Ending")
      .value("STOPPED", Ending::kStopped)
      .value("UNREACHABLE", Ending::kUnreachable)
      .value("NO_PLAN", Ending::kNoPlan)
      .value("MEMORY_LIMIT", Ending::kMemoryLimit)
      .value("FAULT", Ending::kFault);
  py::class_<Outcome>(module, "Outcome")
      .def_readonly("ending", &Outcome::ending)
      .def_readonly("culprits", &Outcome::culprits)
      .def_readonly("fault", &Outcome::fault);
  py::class_<Incumbent>(module, "Incumbent")
      .def_property_readonly("cost", &Incumbent::cost)
      .def_property_readonly("bound", &Incumbent::bound)
      .def_property_readonly("proved", &Incumbent::proved)
      .def_property_readonly("move_count", &Incumbent::move_count)
      .def_property_readonly("first_plan_time", &Incumbent::first_plan_time)
      .def_property_readonly("nodes_expanded",
                             [](const Incumbent& best) { return best.nodes_expanded.load(); })
      .def_property_readonly("sipp_calls",
                             [](const Incumbent& best) { return best.sipp_calls.load(); });
  py::class_<Request, std::shared_ptr<Request>>(module, "Request")
      .def(py::init(&make_request), "map"_a, "agents"_a, "closed"_a, "fixed"_a, "margin"_a,
           "makespan"_a, "settings"_a, "zones"_a)
      .def("start", &Request::start)
      .def("stop", &Request::stop)
      .def("wait", &Request::wait, py::call_guard<py::gil_scoped_release>())
      .def("waypoints", &waypoints)
      .def_property_readonly("incumbent", &Request::incumbent)
      .def_property_readonly("outcome", &Request::outcome);
}

}  // namespace
}  // namespace ccbs

PYBIND11_MODULE(_core, module) {
  using namespace ccbs;
  py::class_<DistanceCache, std::shared_ptr<DistanceCache>>(module, "DistanceCache")
      .def(py::init<size_t>(), "capacity"_a)
      .def_property_readonly("size", &DistanceCache::size)
      .def_property_readonly("searched", [](const DistanceCache& c) { return c.searched.load(); })
      .def_property_readonly("repaired", [](const DistanceCache& c) { return c.repaired.load(); });
  py::class_<Map>(module, "Map").def(py::init(&make_map)).def_readonly("cache", &Map::cache);
  bind_settings(module);
  bind_request(module);
  bind_timing(module);
  bind_lifelong(module.def_submodule("lifelong"));
  bind_probes(module.def_submodule("probes"));
}

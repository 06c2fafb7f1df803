// The timing pass and the search on it, for planning/timing.py.
#include "python/timing.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "request.hpp"
#include "timing/timed_search.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ccbs {
namespace {

using namespace timing;
using Table = py::array_t<double, py::array::c_style | py::array::forcecast>;

// Each row: the fields of a Handling, then the radius, the start time and the two headings.
std::vector<Driver> drivers_of(const Table& table) {
  std::vector<Driver> drivers;
  for (const double *r = table.data(), *end = r + table.size(); r != end; r += 19) {
    const Handling model{r[0] != 0, r[1], r[2],  r[3],  r[4],  r[5],  r[6], r[7],
                         r[8],      r[9], r[10], r[11], r[12], r[13], r[14]};
    drivers.push_back({model, r[15], r[16], r[17], r[18]});
  }
  return drivers;
}

// Calls visit(sample, position, vertex) for each waypoint of one agent in the best plan.
template <typename Visit>
void for_each_waypoint(const TimedSearch& search, size_t robot, Visit visit) {
  const Graph& graph = *search.instance().graph;
  const auto& [route, path] = *search.best().courses[robot];
  const std::vector<double>& stops = path.arclengths();
  size_t next = 0, segment = 0;
  VertexId vertex = search.instance().agents[robot].start;
  for (const Sample& sample : search.best().timed.schedules[robot]) {
    if (next > 0 && sample.along == stops[next - 1]) {
      visit(sample, graph.position(vertex), vertex);
    } else if (sample.along < stops[next]) {
      visit(sample, path.point(sample.along, segment), kNone);
    }
    for (; next < stops.size() && stops[next] <= sample.along; ++next) {
      if (next > 0) vertex = graph.arc(route[next - 1].arc).to;
      visit(sample, graph.position(vertex), vertex);
    }
  }
}

// Each agent's count of waypoints, then all their numbers and vertices, as `trajectories` in
// planning/encoding.py takes them.
py::tuple waypoints(const TimedSearch& search) {
  std::vector<size_t> counts(search.best().courses.size());
  size_t total = 0, column = 0;
  for (size_t robot = 0; robot < counts.size(); ++robot) {
    for_each_waypoint(search, robot, [&](const Sample&, Vec, VertexId) { ++counts[robot]; });
    total += counts[robot];
  }
  Table numbers({size_t{6}, total});
  py::array_t<py::ssize_t> vertices(total);
  double* const first_row = numbers.mutable_data();
  py::ssize_t* const names = vertices.mutable_data();
  for (size_t robot = 0; robot < counts.size(); ++robot) {
    for_each_waypoint(search, robot, [&](const Sample& sample, Vec at, VertexId vertex) {
      const double values[] = {sample.time, at.x, at.y, sample.yaw, sample.speed, sample.yaw_rate};
      // Adding 0 leaves no negative zeros.
      for (size_t row = 0; row < 6; ++row) first_row[row * total + column] = values[row] + 0.0;
      names[column++] = vertex;
    });
  }
  return py::make_tuple(counts, numbers, vertices);
}

// planning/timing.py describes the tables, at `times_left`.
std::vector<double> forecast(const Table& table, const std::vector<size_t>& counts,
                             const Table& points, const Table& states, const Table& stays,
                             double margin, double reaction_time) {
  const std::vector<Driver> drivers = drivers_of(table);
  const double *row = points.data(), *state = states.data();
  const double *stay = stays.data(), *last_stay = stay + stays.size();
  const py::gil_scoped_release release;
  std::vector<Path> paths;
  std::vector<Schedule> schedules(drivers.size());
  std::vector<Trip> trips;
  std::vector<Sample> starts;
  paths.reserve(drivers.size());
  for (size_t robot = 0; robot < drivers.size(); ++robot, state += 4) {
    std::vector<Vec> corners;
    std::vector<double> speeds;
    for (size_t i = 0; i < counts[robot]; ++i) {
      corners.push_back({row[5 * i], row[5 * i + 1]});
      speeds.push_back(row[5 * i + 2]);
    }
    Path& path = paths.emplace_back(corners, speeds, drivers[robot].model);
    for (; stay != last_stay && stay[0] == robot; stay += 5) {
      path.stays.push_back({static_cast<int>(stay[1]), stay[2], stay[3], stay[4] != 0});
    }
    for (const double along : path.arclengths()) {
      schedules[robot].insert(schedules[robot].end(), {{row[3], along}, {row[4], along}});
      row += 5;
    }
    trips.push_back({&drivers[robot], &path, &schedules[robot]});
    starts.push_back({0, std::min(state[0], path.length()), state[1], state[2], state[3]});
  }
  constexpr double kMostSeconds = 10;
  const Deadline deadline(kMostSeconds);
  Effort effort(deadline);
  Timed timed;
  std::vector<double> arrivals(drivers.size(), kInfinity);
  try {
    time_trips(trips, starts, {{}, {}, margin, reaction_time}, effort, timed);
  } catch (const Interrupted&) {
    return arrivals;
  }
  for (size_t i = 0; i < arrivals.size(); ++i) arrivals[i] = timed.schedules[i].back().time;
  for (const int robot : timed.stuck) arrivals[robot] = kInfinity;
  return arrivals;
}

}  // namespace

void bind_timing(py::module_& module) {
  py::class_<TimedSearch>(module, "TimedSearch")
      .def(py::init([](const Request& request, const Table& drivers, double time_limit,
                       double overtime, double gap, double reaction_time, uint64_t seed,
                       bool may_end_early) {
             return std::make_unique<TimedSearch>(
                 request.instance(), drivers_of(drivers), request.incumbent().routes(),
                 SearchSettings{time_limit, overtime, gap, reaction_time, seed, may_end_early});
           }),
           "request"_a, "drivers"_a, "time_limit"_a, "overtime"_a, "gap"_a, "reaction_time"_a,
           "seed"_a, "may_end_early"_a)
      .def("run", &TimedSearch::run, py::call_guard<py::gil_scoped_release>())
      .def("stop", &TimedSearch::stop)
      .def("waypoints", &waypoints)
      .def_property_readonly("cost", &TimedSearch::cost)
      .def_property_readonly("bound", &TimedSearch::bound)
      .def_property_readonly("waypoint_count", &TimedSearch::sample_count)
      .def_property_readonly("first_plan_time", &TimedSearch::first_plan_time)
      .def_property_readonly("at_fault", [](const TimedSearch& s) { return s.best().at_fault; });
  module.def("forecast", &forecast, "drivers"_a, "counts"_a, "points"_a, "states"_a, "stays"_a,
             "margin"_a, "reaction_time"_a);
}

}  // namespace ccbs

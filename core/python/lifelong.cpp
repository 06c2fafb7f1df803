// The module ccbs_planner._core.lifelong. planning/lifelong.py documents and checks its arguments.
#include "python/lifelong.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "lifelong/components.hpp"
#include "lifelong/replanner.hpp"
#include "lifelong/way_finder.hpp"

namespace py = pybind11;

namespace ccbs {

namespace {

using namespace lifelong;

template <typename T>
using Column = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
std::vector<T> copy_of(const Column<T>& column) {
  return {column.data(), column.data() + column.size()};
}

using ZoneRow = std::pair<std::vector<VertexId>, std::vector<int32_t>>;
using Curves = std::map<int32_t, std::vector<std::pair<double, double>>>;
using Rides = std::map<int32_t, std::pair<double, double>>;  // seconds and heading

std::unique_ptr<Replanner> make_replanner(
    const Column<double>& positions, const Column<int32_t>& ends,
    const py::array_t<double>& speed_limits, const std::vector<ZoneRow>& zone_rows,
    const std::vector<VertexId>& no_waiting, const Curves& curves,
    const Column<uint8_t>& turn_rules, double gentle, const Rides& rides, VertexId roadmap_vertices,
    double widest_radius, uint64_t seed, WorkClock& clock) {
  const auto xy = positions.unchecked<2>();
  const auto end = ends.unchecked<2>();
  const auto limits = speed_limits.unchecked<1>();
  const py::gil_scoped_release release;
  std::vector<Vec> points(xy.shape(0));
  for (py::ssize_t i = 0; i < xy.shape(0); ++i) points[i] = {xy(i, 0), xy(i, 1)};
  std::map<int32_t, std::vector<Vec>> ways;
  for (const auto& [row, corners] : curves) {
    for (const auto& [x, y] : corners) ways[row].push_back({x, y});
  }
  Graph graph(std::move(points), end.shape(0), [&](size_t row) {
    const VertexId from = end(row, 0), to = end(row, 1);
    if (const auto ride = rides.find(row); ride != rides.end())
      return Arc{from, to, 0, ride->second.first, kInfinity};
    double length = norm({xy(to, 0) - xy(from, 0), xy(to, 1) - xy(from, 1)});
    if (const auto found = ways.find(row); found != ways.end()) {
      const std::vector<Vec>& way = found->second;
      length = 0;
      for (size_t at = 1; at < way.size(); ++at) length += norm(way[at] - way[at - 1]);
    }
    return Arc{from, to, length, length / limits(row), kInfinity};
  });
  std::vector<Lanes::Zone> zones;
  for (const auto& [vertices, rows] : zone_rows) zones.push_back({vertices, rows});
  Lanes lanes(std::move(graph), zones, widest_radius, clock);
  lanes.set_roadmap_vertices(roadmap_vertices);
  lanes.forbid_waiting(no_waiting);
  lanes.bend(ways);
  std::map<int32_t, double> ride_headings;
  for (const auto& [row, ride] : rides) ride_headings[row] = ride.second;
  lanes.add_rides(ride_headings);
  const auto* rules = reinterpret_cast<const TurnRule*>(turn_rules.data());
  lanes.limit_turns({rules, rules + turn_rules.size()}, gentle);
  return std::make_unique<Replanner>(std::move(lanes), seed);
}

std::vector<bool> by_arc(const Replanner& replanner, const Column<bool>& rows) {
  std::vector<bool> arcs(rows.size());
  for (size_t arc = 0; arc < arcs.size(); ++arc)
    arcs[arc] = rows.data()[replanner.lanes().row(arc)];
  return arcs;
}

void set_type(Replanner& replanner, size_t index, double radius, double speed, double ramp_time,
              const Column<double>& corner_times, const Column<double>& turn_times,
              const Column<bool>& usable_rows, const Column<float>& parking_cost,
              const Column<int32_t>& component_size, const Column<bool>& passable_rows,
              bool reverses) {
  replanner.set_type(
      index,
      {radius, speed, ramp_time, copy_of(corner_times), copy_of(turn_times),
       by_arc(replanner, usable_rows), copy_of(parking_cost), copy_of(component_size), reverses},
      by_arc(replanner, passable_rows));
}

Column<double> travel_times(Replanner& replanner, const std::vector<int>& types,
                            const std::vector<VertexId>& starts, VertexId goal) {
  std::vector<double> times;
  {
    const py::gil_scoped_release release;
    for (size_t i = 0; i < types.size(); ++i)
      times.push_back(replanner.travel_time(types[i], starts[i], goal));
  }
  return Column<double>(times.size(), times.data());
}

std::vector<VertexId> refuges(const Replanner& replanner, int type_index) {
  const py::gil_scoped_release release;
  const RobotType& type = replanner.type(type_index);
  type.parts->find_refuges(type.radius);
  std::vector<VertexId> found;
  for (VertexId vertex = 0; vertex < replanner.lanes().graph().vertex_count(); ++vertex) {
    if (type.parts->is_refuge(vertex)) found.push_back(vertex);
  }
  return found;
}

Column<int32_t> components(const Replanner& replanner, const Column<bool>& usable_rows) {
  std::vector<int32_t> labels;
  {
    const py::gil_scoped_release release;
    labels = component_labels(replanner.lanes(), by_arc(replanner, usable_rows));
  }
  return Column<int32_t>(labels.size(), labels.data());
}

Stop stop_from(py::handle row) {
  const auto [vertex, heading, dwell] = row.cast<std::tuple<VertexId, double, double>>();
  return {vertex, heading, dwell};
}

Robot robot_from(py::handle given, const Replanner& replanner) {
  const auto field = [&](const char* name) { return given.attr(name); };
  Robot robot{};
  robot.type_index = field("type").cast<int>();
  robot.type = &replanner.type(robot.type_index);
  robot.start = {field("vertex").cast<VertexId>(), field("time").cast<double>(),
                 field("heading").cast<double>(), field("at_rest").cast<bool>()};
  robot.claimed = field("claimed").cast<int>();
  robot.stops_at_claim_end = !field("claimed_stop").is_none();
  if (robot.stops_at_claim_end) robot.claimed_stop = stop_from(field("claimed_stop"));
  for (const py::handle row : field("stops")) robot.stops.push_back(stop_from(row));
  robot.stays = field("stays").cast<bool>();
  robot.weight = field("weight").cast<double>();
  robot.overdue = field("overdue").cast<bool>();
  robot.kept = field("kept").cast<int>();
  robot.stalled = field("stalled").cast<bool>();
  robot.changed = field("changed").cast<bool>();
  std::tie(robot.promised_stop, robot.promised_by) =
      field("promise").cast<std::pair<int, double>>();
  const auto rows = field("arcs").cast<Column<int32_t>>();
  const auto departures = field("departures").cast<Column<double>>();
  for (py::ssize_t i = 0; i < rows.size(); ++i) {
    robot.itinerary.moves.push_back(
        {replanner.lanes().graph().renumbered(rows.data()[i]), departures.data()[i], 0});
  }
  for (const py::handle moves : field("visits"))
    robot.itinerary.visits.push_back({moves.cast<int>(), 0});
  return robot;
}

py::tuple run(Replanner& replanner, const py::list& given,
              const std::vector<std::tuple<int, double, double>>& bystander_rows, double headway,
              double time_limit, uint64_t expansions, double window_effort, double elapsed) {
  std::vector<Robot> robots;
  for (const py::handle each : given) robots.push_back(robot_from(each, replanner));
  std::vector<Bystander> bystanders;
  for (const auto& [type, x, y] : bystander_rows)
    bystanders.push_back({&replanner.type(type), {x, y}});
  RoundResult result;
  {
    const py::gil_scoped_release release;
    result = replanner.run(robots, bystanders,
                           {headway, time_limit, expansions, window_effort, elapsed});
  }
  py::list plans;
  for (size_t index = 0; index < robots.size(); ++index) {
    const auto& [moves, visits, cost] = robots[index].itinerary;
    Column<int32_t> rows(moves.size());
    Column<double> departures(moves.size()), arrivals(moves.size()), turns(moves.size());
    Column<bool> may_follow(moves.size());
    for (size_t i = 0; i < moves.size(); ++i) {
      rows.mutable_data()[i] = replanner.lanes().row(moves[i].arc);
      departures.mutable_data()[i] = moves[i].depart;
      arrivals.mutable_data()[i] = moves[i].arrive;
      turns.mutable_data()[i] = moves[i].turn == kNone ? moves[i].depart : moves[i].turn;
      may_follow.mutable_data()[i] = may_follow_on(robots[index], moves[i].arc, replanner.lanes());
    }
    py::list visit_rows, dependency_rows;
    for (const Visit& visit : visits)
      visit_rows.append(py::make_tuple(visit.moves_before, visit.finish));
    if (!result.estimates.empty()) {
      for (const double finish : result.estimates[index])
        visit_rows.append(py::make_tuple(kBeyondWindow, finish));
    }
    for (const auto [move, other, finished] : result.dependencies[index]) {
      dependency_rows.append(py::make_tuple(move, other, finished));
    }
    plans.append(py::make_tuple(rows, departures, arrivals, visit_rows, dependency_rows,
                                result.reachable_stops[index], result.blockers[index],
                                result.endangered[index], turns, may_follow, robots[index].kept));
  }
  return py::make_tuple(plans, result.locks, result.finished);
}

WayFinder make_way_finder(const Column<double>& positions, const Column<int32_t>& ends,
                          const Column<double>& speed_limits, const Column<float>& lengths) {
  const auto xy = positions.unchecked<2>();
  const auto end = ends.unchecked<2>();
  const double* limits = speed_limits.data();
  const float* metres = lengths.data();
  const py::gil_scoped_release release;
  std::vector<Vec> points(xy.shape(0));
  for (py::ssize_t i = 0; i < xy.shape(0); ++i) points[i] = {xy(i, 0), xy(i, 1)};
  std::vector<WayFinder::Row> rows(end.shape(0));
  for (py::ssize_t i = 0; i < end.shape(0); ++i)
    rows[i] = {end(i, 0), end(i, 1), metres[i], static_cast<float>(limits[i])};
  return {std::move(points), std::move(rows)};
}

py::tuple spread(WayFinder& finder, const Column<bool>& usable, double speed,
                 const Column<double>& corner_times, const std::vector<VertexId>& sources,
                 bool backwards, size_t most) {
  const WayFinder::Driver driver{usable.data(), speed, copy_of(corner_times)};
  const std::vector<VertexId>* found;
  {
    const py::gil_scoped_release release;
    found = &finder.spread(driver, sources, backwards, most);
  }
  Column<float> ways({found->size(), size_t{2}});
  float* next = ways.mutable_data();
  for (const VertexId vertex : *found) {
    *next++ = finder.way(vertex).metres;
    *next++ = finder.way(vertex).lost;
  }
  return py::make_tuple(Column<int32_t>(found->size(), found->data()), ways);
}

std::pair<float, float> between(WayFinder& finder, const Column<bool>& usable, double speed,
                                const Column<double>& corner_times, VertexId start, VertexId goal) {
  const WayFinder::Driver driver{usable.data(), speed, copy_of(corner_times)};
  const py::gil_scoped_release release;
  const auto [metres, lost] = finder.between(driver, start, goal);
  return {metres, lost};
}

}  // namespace

void bind_lifelong(py::module_ module) {
  module.attr("NO_PARKING") = kNoParking;
  module.attr("BEYOND_WINDOW") = kBeyondWindow;
  py::class_<WorkClock>(module, "WorkClock")
      .def(py::init<bool>())
      .def("add_seconds", &WorkClock::add_seconds)
      .def("now", &WorkClock::now);
  constexpr size_t kSelf = 1, kClockArgument = 14;
  py::class_<Replanner>(module, "Replanner")
      .def(py::init(&make_replanner), py::keep_alive<kSelf, kClockArgument>())
      .def("component_labels", &components)
      .def("set_type", &set_type)
      .def("set_openings", &Replanner::set_openings)
      .def("take_tables_from", &Replanner::take_tables_from)
      .def("refuges", &refuges)
      .def("travel_times", &travel_times)
      .def("run", &run);
  py::class_<WayFinder>(module, "WayFinder")
      .def(py::init(&make_way_finder))
      .def("spread", &spread)
      .def("between", &between)
      .def("effort", &WayFinder::effort);
}

}  // namespace ccbs

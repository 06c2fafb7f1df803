#include "lifelong/jam_guard.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace ccbs::lifelong {

namespace {

constexpr double kAtVertex = 0.03;  // metres

}  // namespace

void JamGuard::begin_round(const std::vector<Robot>& robots,
                           const std::vector<Bystander>& bystanders) {
  robots_ = &robots;
  // Robots that share their lanes share the refuges of the widest among them.
  std::map<OneWayParts*, double> widest;
  const auto note = [&widest](const RobotType& type) {
    if (type.parts->all_two_way()) return;
    widest[type.parts.get()] = std::max(widest[type.parts.get()], type.radius);
  };
  for (const Robot& robot : robots) note(*robot.type);
  for (const Bystander& each : bystanders) note(*each.type);
  for (const auto [parts, radius] : widest) parts->find_refuges(radius);
  all_two_way_ = widest.empty();
  bystanders_.clear();
  if (all_two_way_) return;
  for (const Bystander& each : bystanders)
    bystanders_.push_back({rejoins_at(each), each.type->radius, each.type->parts.get()});
}

// The vertex that it stands on, or else the next along its lane.
VertexId JamGuard::rejoins_at(const Bystander& bystander) const {
  const Graph& graph = lanes_.graph();
  const Vec at = bystander.position;
  std::vector<ArcId> near;
  graph.arcs_near({at, at}, bystander.type->radius, near);
  VertexId found = kNone;
  double least = bystander.type->radius;
  for (const ArcId id : near) {
    if (lanes_.is_ride(id)) continue;
    const auto [from, to] = graph.segment(id);
    const double distance = std::sqrt(squared_distance(at, from, to));
    if (!bystander.type->parts->passable()[id] || distance >= least) continue;
    least = distance;
    found = norm(from - at) <= distance + kAtVertex ? graph.arc(id).from : graph.arc(id).to;
  }
  return found;
}

JamGuard::Risk JamGuard::risk_of(const std::vector<VertexId>& ends, int leader,
                                 VertexId leaders_stop) {
  Risk risk;
  if (all_two_way_) return risk;
  Placement placement;
  std::vector<int> numbers(ends.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const int index : numbers) {
    const Robot& robot = (*robots_)[index];
    placement.push_back({ends[index], robot.type->radius, robot.type->parts.get()});
    const VertexId work_ends = index == leader && leaders_stop != kNone
                                   ? leaders_stop
                                   : last_stop_of(robot, robot.itinerary, lanes_);
    risk.parts_left += robot.type->parts->leaves_its_part(work_ends, ends[index]);
  }
  for (size_t index = 0; index < bystanders_.size(); ++index) {
    const VertexId vertex = bystanders_[index].vertex;
    const auto stands_there = [vertex](const StandingRobot& each) { return each.vertex == vertex; };
    if (vertex == kNone || std::any_of(placement.begin(), placement.end(), stands_there)) continue;
    placement.push_back(bystanders_[index]);
    numbers.push_back(ends.size() + index);
  }
  risk.robots = search_.robots_at_risk(placement);
  risk.locks = find_locks(lanes_, placement, risk.robots);
  for (int& robot : risk.robots) robot = numbers[robot];
  for (Lock& lock : risk.locks) {
    for (int& robot : lock) robot = numbers[robot];
  }
  return risk;
}

std::vector<VertexId> JamGuard::itinerary_ends() const {
  std::vector<VertexId> ends;
  for (const Robot& robot : *robots_) ends.push_back(end_of(robot, robot.itinerary, lanes_));
  return ends;
}

void JamGuard::accept_as_they_are() { accepted_ = risk_of(accepted_ends_ = itinerary_ends()); }

bool JamGuard::allows(const std::vector<VertexId>& ends, int leader, VertexId leaders_stop) {
  return is_no_worse(risk_of(ends, leader, leaders_stop));
}

bool JamGuard::accepts_itineraries() {
  if (all_two_way_) return true;
  std::vector<VertexId> ends = itinerary_ends();
  if (ends == accepted_ends_) return true;
  Risk risk = risk_of(ends);
  if (!is_no_worse(risk)) return false;
  accepted_ = std::move(risk);
  accepted_ends_ = std::move(ends);
  return true;
}

// A fleet that is not known to be safe, as one too large for its refuges, must still work.
bool JamGuard::is_no_worse(const Risk& risk) {
  if (risk.robots.size() <= accepted_.robots.size() && risk.parts_left <= accepted_.parts_left &&
      risk.locks.size() <= accepted_.locks.size())
    return true;
  endangered_ = risk.robots;
  for (const Lock& lock : risk.locks)
    endangered_.insert(endangered_.end(), lock.begin(), lock.end());
  return false;
}

}  // namespace ccbs::lifelong

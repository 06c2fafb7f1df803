#include "lifelong/window/window_planner.hpp"

#include <algorithm>
#include <tuple>

#include "lifelong/window/resume.hpp"

namespace ccbs::lifelong {

namespace {

constexpr double kShareOfHeadway = 0.6;    // by which a robot sets off after the one ahead
constexpr double kShareToRefresh = 0.25;   // of the effort, for the costs to go
constexpr double kShareForNewStops = 0.7;  // of the time limit, at most
// Time costs more for a robot whose next seconds of driving have surcharges, by this share of them.
constexpr double kShareOfSurchargeAhead = 0.35;
constexpr double kPaceMemory = 20;  // seconds
constexpr double kSlowestPace = 5;
constexpr size_t kPaceSample = 200;  // robots

}  // namespace

WindowPlanner::Result WindowPlanner::run(std::vector<Robot>& robots, const Settings& settings) {
  Result result;
  const WorkClock& clock = lanes_.clock();
  const double time_limit = settings.deadline - clock.now();
  const double for_new_stops = clock.now() + kShareForNewStops * time_limit;
  costs_.begin_round(kShareToRefresh * std::min(settings.effort, time_limit));
  slot_seconds_ = choose_slot_seconds(robots, settings.headway);
  lead_in_ = lead_in(robots, hops_, slot_seconds_);
  make_movers(robots);
  add_legs(robots, for_new_stops, result);
  blind_lanes_.let_out_first(movers_, window_seconds());
  resume_courses(movers_, robots, lead_in_, hops_, holds_);
  improvement_.run(movers_, std::min(settings.deadline, clock.now() + settings.effort));
  learn(settings.elapsed);
  write_itineraries(robots, result);
  return result;
}

// By the median robot.
double WindowPlanner::choose_slot_seconds(const std::vector<Robot>& robots, double headway) const {
  const double metres = std::max(2 * lanes_.widest_radius(), 1.0);
  std::vector<double> seconds;
  for (const Robot& robot : robots)
    seconds.push_back(metres / robot.type->speed + robot.type->corner_time(0, M_PI / 2) / 2);
  const auto middle = seconds.begin() + seconds.size() / 2;
  std::nth_element(seconds.begin(), middle, seconds.end());
  return std::max(*middle / kSlotsPerHop, kShareOfHeadway * headway);
}

// A robot that is left between two places sits this round out.
void WindowPlanner::make_movers(const std::vector<Robot>& robots) {
  movers_.clear(), holds_.clear();
  const auto slot_at = [&](double time) -> int {
    return std::clamp(time / slot_seconds_ + 0.5, 0.0, 1e6);
  };
  for (PlaceId place = 0; place < hops_.place_count(); ++place) {
    if (lead_in_.free_from[place] > 0) holds_.take_until(place, slot_at(lead_in_.free_from[place]));
  }
  for (int index = 0; index < static_cast<int>(robots.size()); ++index) {
    const RobotType& type = *robots[index].type;
    const State& end = lead_in_.robots[index].end;
    const PlaceId place = hops_.place_at(end.vertex);
    if (place == kNone) {
      bar_hops_beside(end.vertex, type.radius);
      continue;
    }
    const int ready = slot_at(std::max<double>(end.time, lead_in_.free_from[place]));
    holds_.take_until(place, ready + 1);
    const float slot = slot_seconds_, weight = robots[index].weight, heading = end.heading;
    movers_.push_back({index, &hops_, &guidance_, &type, costs_.durations(type).data(), slot, slot,
                       weight, Pose{place, ready, 0, heading, 0, end.at_rest}});
  }
}

void WindowPlanner::bar_hops_beside(VertexId vertex, double radius) {
  for (const auto [id, distance] : lanes_.nearby(vertex)) {
    if (lanes_.is_vertex(id) || distance > radius + lanes_.widest_radius()) continue;
    const HopId hop = hops_.containing(id - lanes_.graph().vertex_count());
    holds_.bar(hop);
    if (hops_[hop].reverse != kNone) holds_.bar(hops_[hop].reverse);
  }
}

// One stop each in turn, so that in a short round nobody stands while another plans far ahead.
void WindowPlanner::add_legs(const std::vector<Robot>& robots, double deadline, Result& result) {
  for (const Robot& robot : robots) result.reachable_stops.push_back(robot.stops.size());
  std::vector<Mover*> adding;
  for (Mover& mover : movers_) adding.push_back(&mover);
  random_.shuffle(adding.begin(), adding.end());
  const auto add_leg = [&](Mover& mover) {
    const Robot& robot = robots[mover.robot];
    const size_t number = lead_in_.robots[mover.robot].itinerary.served() + mover.legs.size();
    mover.stays = robot.stays_after(number);
    if (number == robot.stops.size()) return false;
    const PlaceId start = mover.legs.empty() ? mover.start.place : mover.legs.back().costs->goal();
    const PlaceId goal = hops_.place_at(robot.stops[number].vertex);
    // The first that is missing is searched for in any case, for the sake of the slowest computer.
    const CostsToGo* costs = costs_.between(start, goal, *robot.type, false);
    if (!costs && result.finished) {
      costs = costs_.between(start, goal, *robot.type, true);
      result.finished = lanes_.clock().now() < deadline;
    }
    if (!costs) return false;
    if (costs->from(start) == kInfinity) {
      result.reachable_stops[mover.robot] = number;
      return false;
    }
    mover.legs.push_back({&robot.stops[number], costs, 0});
    return true;
  };
  while (!adding.empty()) {
    const auto has_all = [&](Mover* mover) { return !add_leg(*mover); };
    adding.erase(std::remove_if(adding.begin(), adding.end(), has_all), adding.end());
  }
  for (Mover& mover : movers_) price_legs(mover);
}

void WindowPlanner::price_legs(Mover& mover) const {
  float after = 0;
  for (size_t at = mover.legs.size(); at-- > 0;) {
    Leg& leg = mover.legs[at];
    leg.after = after + leg.stop->dwell + 2 * mover.type->ramp_time;
    if (at) after = leg.after + leg.costs->from(mover.legs[at - 1].costs->goal());
  }
  if (mover.legs.empty()) return;
  const CostsToGo& costs = *mover.legs[0].costs;
  const auto [end, seconds] = costs.way_from(mover.start.place, window_seconds());
  const float surcharges = costs.from(mover.start.place) - costs.from(end) - seconds;
  if (surcharges > 0 && seconds > 0)
    mover.slot_cost *= 1 + kShareOfSurchargeAhead * surcharges / seconds;
}

void WindowPlanner::learn(double elapsed) {
  double taken = 0, alone = 0;
  for (const Mover& mover : movers_) {
    Pose pose = mover.start;
    for (const Step step : mover.course.steps) {
      if (step.hop != kNone) {
        const int waited = step.slot - mover.earliest_departure(pose, step.hop);
        guidance_.count_wait(pose.place, waited * slot_seconds_);
        guidance_.count_hop(step.hop);
      }
      pose = mover.after(pose, step);
    }
    guidance_.count_wait(pose.place, std::max(kSlots - pose.slot, 0) * slot_seconds_);
    if (!mover.has_work(pose) || pose.visits || mover.start.slot >= kSlots ||
        random_.below(movers_.size()) >= kPaceSample)
      continue;
    const CostsToGo& costs = *mover.legs[0].costs;
    taken += (std::max(pose.slot, kSlots) - mover.start.slot) * slot_seconds_;
    alone += costs.way_from(mover.start.place).seconds - costs.way_from(pose.place).seconds;
  }
  guidance_.learn(window_seconds(), elapsed);
  if (alone <= 0) return;
  const double pace = std::clamp(taken / alone, 1.0, kSlowestPace);
  pace_ = pace_ ? pace_ + std::min(elapsed / kPaceMemory, 1.0) * (pace - pace_) : pace;
}

std::vector<double> WindowPlanner::estimates(const Mover& mover) const {
  const Pose end = mover.end();
  std::vector<double> finishes;
  double time = std::max(end.slot, kSlots) * slot_seconds_;
  PlaceId place = end.place;
  for (auto leg = mover.legs.begin() + end.visits; leg != mover.legs.end(); ++leg) {
    time += std::max(pace_, 1.0) * leg->costs->way_from(place).seconds + 2 * mover.type->ramp_time +
            leg->stop->dwell;
    place = leg->costs->goal();
    finishes.push_back(time);
  }
  return finishes;
}

void WindowPlanner::write_itineraries(std::vector<Robot>& robots, Result& result) const {
  std::vector<Itinerary> timed;
  for (const LeadIn::Own& own : lead_in_.robots) timed.push_back(own.itinerary);
  std::vector<std::tuple<int, int, int>> departures;  // a slot, a robot, and that many moves
  result.estimates.resize(robots.size());
  for (const Mover& mover : movers_) {
    auto& [moves, visits, cost] = timed[mover.robot];
    for (const auto [hop, slot] : mover.course.steps) {
      double time = std::max(slot * slot_seconds_, moves.empty() ? 0 : moves.back().arrive);
      if (hop == kNone) {
        visits.push_back({static_cast<int>(moves.size()), time});
        continue;
      }
      departures.emplace_back(slot, mover.robot, hops_[hop].pieces);
      for (int number = 0; number < hops_[hop].pieces; ++number) {
        const ArcId arc = hops_.piece(hop, number);
        moves.push_back({arc, time, time + mover.type->duration(lanes_.graph().arc(arc))});
        time = moves.back().arrive;
      }
    }
    result.estimates[mover.robot] = estimates(mover);
  }
  std::sort(departures.begin(), departures.end());
  std::vector<int> order = lead_in_.order, played(robots.size());
  for (const auto& [slot, index, moves] : departures) order.insert(order.end(), moves, index);
  for (size_t index = 0; index < robots.size(); ++index) robots[index].itinerary = timed[index];
  for (size_t turn = 0; turn < order.size(); ++turn) {
    const int index = order[turn], number = played[index]++;
    robots[index].itinerary.moves[number].depart = timed[index].moves[number].turn = turn;
  }
  // The replay does not trust the search. Its times are not wanted, as they leave too much room.
  result.dependencies = schedule_in_order(robots, lanes_, 0);
  for (size_t index = 0; index < robots.size(); ++index) {
    Itinerary& checked = robots[index].itinerary;
    if (checked.served() < timed[index].served()) result.estimates[index].clear();
    timed[index].moves.resize(checked.moves.size());
    timed[index].visits.resize(checked.visits.size());
    checked = std::move(timed[index]);
    robots[index].kept = lead_in_.robots[index].kept;
  }
}

}  // namespace ccbs::lifelong

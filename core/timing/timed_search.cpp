#include "timing/timed_search.hpp"

#include "timing/zone_order.hpp"

namespace ccbs::timing {
namespace {

constexpr double kFaultScore = 1e9;
// With more robots times arcs than this, routes are searched without tables that count turns.
constexpr double kMostTableEntries = 2e7;
// Each robot's table of times is exact for routes up to this much slower than its best (seconds).
constexpr double kTableSlack = 5;
// The search may end after this many neighbourhoods for each robot without a gain.
constexpr int kPatience = 150;
// In a larger fleet the timing pass is dear, so one pass judges many changes.
constexpr int kSmallFleet = 40;
constexpr int kLargestNeighbourhood = 10;
// Seconds. A change that seems this much worse is still timed, and a plan that is this much worse
// is still gone on from, each with a chance of 1/e.
constexpr double kDoubt = 0.5, kTemperature = 0.5;

bool contains(const std::vector<int>& robots, int robot) {
  return std::find(robots.begin(), robots.end(), robot) != robots.end();
}

}  // namespace

TimedSearch::TimedSearch(Instance instance, std::vector<Driver> drivers,
                         const std::vector<Route>& routes, const SearchSettings& settings)
    : instance_(std::move(instance)),
      drivers_(std::move(drivers)),
      settings_(settings),
      count_(drivers_.size()),
      deadline_(settings.time_limit),
      effort_(deadline_),
      random_(settings.seed),
      occupancy_(instance_),
      sipp_(instance_, occupancy_, effort_),
      costs_(count_),
      arrivals_(count_),
      tracks_(count_) {
  for (int robot = 0; robot < count_; ++robot) {
    const Agent& agent = instance_.agents[robot];
    const Path path = path_of(instance_, agent.start, routes[robot], drivers_[robot].model);
    current_.courses.push_back(std::make_shared<Course>(Course{routes[robot], path}));
    least_costs_.push_back(agent.least_cost());
  }
  times_alone_ = least_costs_;
  add_up_bound();
}

void TimedSearch::run() {
  try {
    time_first_plan();
    improve();
  } catch (const Interrupted&) {
  }
}

// A stop does not end this, since a plan without timestamps is of no use. The end of the overtime
// does, but for a little work, so that a busy machine's hiccup loses no small plan.
void TimedSearch::time_first_plan() {
  constexpr uint64_t kAlwaysDone = 500'000;
  const Deadline never(kInfinity);
  Effort effort(never, [&] {
    const bool overdue = deadline_.elapsed() > settings_.time_limit + settings_.overtime;
    if (overdue && effort.spent() > kAlwaysDone) throw Interrupted{};
  });
  std::vector<Schedule> schedules;
  std::vector<const Schedule*> order;
  schedules.reserve(count_);
  for (int robot = 0; robot < count_; ++robot) {
    const auto& [route, path] = *current_.courses[robot];
    order.push_back(
        &schedules.emplace_back(schedule_of(instance_, instance_.agents[robot], route, path)));
  }
  time(current_, order, effort);
  keep_if_best();
}

// If robots get stuck, the plan keeps the schedules of `order`, which are collision-free.
void TimedSearch::time(TimedPlan& plan, const std::vector<const Schedule*>& order, Effort& effort) {
  std::vector<Trip> trips;
  std::vector<Sample> starts;
  for (int robot = 0; robot < count_; ++robot) {
    trips.push_back({&drivers_[robot], &plan.courses[robot]->path, order[robot]});
    starts.push_back({0, 0, 0, drivers_[robot].heading});
  }
  const std::vector<Stay> none;
  const Traffic traffic{instance_.fixed, instance_.zones ? instance_.zones->fixed : none,
                        instance_.margin, settings_.reaction_time};
  const uint64_t before = effort.spent();
  time_trips(trips, starts, traffic, effort, plan.timed);
  pass_effort_ = effort.spent() - before;
  plan.at_fault = plan.timed.stuck;
  const bool any_moves = std::any_of(instance_.fixed.begin(), instance_.fixed.end(),
                                     [](auto& move) { return move.motion.duration < kInfinity; });
  if (!plan.at_fault.empty()) {
    for (int robot = 0; robot < count_; ++robot) plan.timed.schedules[robot] = *order[robot];
  } else if (any_moves) {
    Occupancy fixed(instance_);
    for (int robot = 0; robot < count_; ++robot) {
      std::vector<int> hit;
      auto* track = fixed.add(robot, plan.courses[robot]->path, plan.timed.schedules[robot]);
      track->present = false;
      fixed.find_conflicts(*track, 0, hit);
      if (!hit.empty()) plan.at_fault.push_back(robot);
    }
  }
  if (plan.timed.stuck.empty()) {
    for (const int robot : robots_sharing_zones(instance_, trips, plan.timed.schedules)) {
      if (!contains(plan.at_fault, robot)) plan.at_fault.push_back(robot);
    }
  }
  double sum = plan.cost = 0;
  for (const Schedule& schedule : plan.timed.schedules) {
    plan.cost = instance_.combine(plan.cost, schedule.back().time);
    sum += schedule.back().time;
  }
  // For the makespan, the others' arrivals break ties.
  const bool makespan = instance_.objective == Objective::kMakespan;
  plan.score = (makespan ? 3 * plan.cost + sum / (4.0 * count_) : sum) +
               kFaultScore * (plan.at_fault.size() + !plan.timed.stuck.empty() * count_);
}

void TimedSearch::keep_if_best() {
  if (current_.score >= best_.score) return;
  best_ = current_;
  if (!best_.at_fault.empty()) return;
  if (cost_ == kInfinity) first_plan_time_ = deadline_.elapsed();
  size_t samples = 0;
  for (const Schedule& schedule : best_.timed.schedules) samples += schedule.size();
  sample_count_ = samples;
  cost_ = best_.cost;
}

void TimedSearch::occupy() {
  occupancy_.clear();
  for (int robot = 0; robot < count_; ++robot) {
    const Schedule& schedule = current_.timed.schedules[robot];
    effort_.spend(schedule.size() / 2);
    tracks_[robot] = occupancy_.add(robot, current_.courses[robot]->path, schedule);
    arrivals_[robot] = schedule.back().time;
  }
}

void TimedSearch::improve() {
  headings_ = ArcHeadings(*instance_.graph, effort_);
  occupy();
  uint64_t spent_on_bound = 0, timed_at = 0;
  for (int fruitless = 0; cost_ > bound_ * (1 + settings_.gap) + kCostTolerance; ++fruitless) {
    const bool spent = fruitless > kPatience * count_ && cost_ < kInfinity;
    if (bounded_ < count_ && (spent || 8 * spent_on_bound <= effort_.spent())) {
      const uint64_t before = effort_.spent();
      bound_next_robot();
      spent_on_bound += effort_.spent() - before;
      continue;
    }
    if (spent && settings_.may_end_early) return;
    effort_.spend(1 + count_ / 16);

    change_some(fruitless);
    const bool due = count_ <= kSmallFleet || !current_.at_fault.empty() ||
                     effort_.spent() > timed_at + 2 * pass_effort_;
    if (due && !changes_.empty()) {
      const double before = best_.score;
      try_changes();
      timed_at = effort_.spent();
      if (best_.score < before - 0.01) fruitless = 0;
    }
    if (changes_.empty() && occupancy_.track_count() > 4u * count_ + 16) occupy();
  }
}

// Draws a neighbourhood and the way to search it. `fruitless` counts those since the last gain.
void TimedSearch::change_some(int fruitless) {
  const bool repairing = !current_.at_fault.empty(), small = count_ <= kSmallFleet;
  const int robot = pick_robot();
  const Handling& model = drivers_[robot].model;
  // A robot must be able to stop short of whoever goes first, which at full speed takes this.
  const double full_headway = settings_.reaction_time + model.speed / (2 * model.braking) + 0.1;
  const double headway = full_headway * random_.fraction() * (repairing ? 4 : 1);
  // While quick searches for single robots still gain, a large fleet makes do with those.
  const double staleness = small || repairing ? 1 : std::min(1.0, 2.0 * fruitless / count_);
  const double lateness = delay(robot) / (times_alone_[robot] + 1);
  sipp_.set_inflation(1.001 + (1 - staleness) * std::min(1.5 * lateness, 1.5));
  const int largest = 1 + staleness * (kLargestNeighbourhood - 1) + 100 / count_;
  const size_t size = 1 + random_.below(std::min(largest, kLargestNeighbourhood));
  const double doubt = small ? -kDoubt * std::log(1 - random_.fraction()) : 0;
  replan(neighbourhood_of(robot, size, headway), headway, repairing ? kInfinity : doubt - 0.1);
}

void TimedSearch::bound_next_robot() {
  const int robot = bounded_++;
  const Agent& agent = instance_.agents[robot];
  TurnCosts costs(*instance_.graph, headings_, agent, drivers_[robot], true);
  costs.search(0, effort_);
  if (costs.time_alone() > 0) least_costs_[robot] = agent.start_time + costs.time_alone();
  add_up_bound();
}

void TimedSearch::add_up_bound() {
  double bound = 0;
  for (const double cost : least_costs_) bound = instance_.combine(bound, cost);
  bound_ = bound;
}

const TurnCosts& TimedSearch::costs_of(int robot) {
  if (costs_[robot]) return *costs_[robot];
  const Agent& agent = instance_.agents[robot];
  auto costs =
      std::make_unique<TurnCosts>(*instance_.graph, headings_, agent, drivers_[robot], false);
  if (1.0 * count_ * instance_.graph->arc_count() <= kMostTableEntries) {
    costs->search(kTableSlack, effort_);
    times_alone_[robot] = costs->time_alone() > 0 ? agent.start_time + costs->time_alone() : 0;
  }
  return *(costs_[robot] = std::move(costs));
}

double TimedSearch::delay(int robot) const {
  return std::max(0.0, arrivals_[robot] - times_alone_[robot]);
}

// The more it is delayed, the likelier.
int TimedSearch::pick_robot() {
  const std::vector<int>& at_fault = current_.at_fault;
  if (!at_fault.empty()) return at_fault[random_.below(at_fault.size())];
  if (instance_.objective == Objective::kMakespan && random_.chance(0.6)) {
    return std::max_element(arrivals_.begin(), arrivals_.end()) - arrivals_.begin();
  }
  int picked = 0;
  double total = 0;
  for (int robot = 0; robot < count_; ++robot) total += std::sqrt(delay(robot));
  for (double mark = total * random_.fraction(); picked + 1 < count_; ++picked) {
    if ((mark -= std::sqrt(delay(picked))) < 0) break;
  }
  return picked;
}

// The robot, and some of those that hold it up or are in the way of its best route.
std::vector<int> TimedSearch::neighbourhood_of(int robot, size_t size, double headway) {
  std::vector<int> robots{robot}, near;
  for (size_t next = 0; next < robots.size() && robots.size() < size; ++next) {
    const int member = robots[next];
    const Agent& agent = instance_.agents[member];
    near.clear();
    if (Route route; random_.chance(0.5) && sipp_.find(agent, costs_of(member), std::nan(""),
                                                       kInfinity, route) < kInfinity) {
      const Path path = path_of(instance_, agent.start, route, drivers_[member].model);
      auto* wish = occupancy_.add(member, path, schedule_of(instance_, agent, route, path));
      wish->present = false;
      occupancy_.find_conflicts(*wish, headway, near);
    } else {
      near = current_.timed.leaders[member];
    }
    if (near.empty()) occupancy_.find_conflicts(*tracks_[member], 2 * headway + 1, near);
    random_.shuffle(near.begin(), near.end());
    for (const int other : near) {
      if (other != kNone && robots.size() < size && !contains(robots, other))
        robots.push_back(other);
    }
  }
  if (random_.chance(0.3)) random_.shuffle(robots.begin(), robots.end());
  return robots;
}

// Routes them again in this order. Nothing changes if that seems to cost `allowance` more than
// before.
void TimedSearch::replan(const std::vector<int>& robots, double headway, double allowance) {
  const size_t earlier = changes_.size();
  const bool makespan = instance_.objective == Objective::kMakespan;
  // Each needs a while to get away from its start.
  const double hold = 3 * random_.fraction();
  std::vector<Occupancy::Track*> holds;
  for (const int robot : robots) {
    costs_of(robot);
    // The makespan can spare a robot until the last one arrives.
    const double spare = makespan ? (current_.cost - arrivals_[robot]) * random_.fraction() : 0;
    allowance += delay(robot) + std::max(spare, 0.0);
    tracks_[robot]->present = false;
    holds.push_back(occupancy_.add(robot, current_.courses[robot]->path, {{0, 0}},
                                   drivers_[robot].start_time + hold));
  }
  for (size_t i = 0; i < robots.size(); ++i) {
    const int robot = robots[i];
    const Agent& agent = instance_.agents[robot];
    holds[i]->present = false;
    Route route;
    const double latest = std::min(times_alone_[robot] + allowance,
                                   makespan && cost_ < kInfinity ? current_.cost : kInfinity);
    const double arrival = sipp_.find(agent, costs_of(robot), headway, latest, route);
    if (arrival == kInfinity) break;
    allowance -= arrival - times_alone_[robot];
    Path path = path_of(instance_, agent.start, route, drivers_[robot].model);
    Schedule schedule = schedule_of(instance_, agent, route, path);
    auto* track = occupancy_.add(robot, path, schedule);
    changes_.push_back({robot, std::make_shared<Course>(Course{std::move(route), std::move(path)}),
                        std::move(schedule), arrival, track});
  }
  for (auto* held : holds) held->present = false;
  const bool found = changes_.size() == earlier + robots.size();
  for (size_t i = earlier; i < changes_.size(); ++i) {
    const Change& change = changes_[i];
    change.track->present = found;
    if (found) tracks_[change.robot] = change.track, arrivals_[change.robot] = change.arrival;
  }
  if (found) return;
  changes_.erase(changes_.begin() + earlier, changes_.end());
  for (const int robot : robots) tracks_[robot]->present = true;
}

void TimedSearch::try_changes() {
  trial_.courses = current_.courses;
  std::vector<const Schedule*> order;
  for (const Schedule& schedule : current_.timed.schedules) order.push_back(&schedule);
  for (const Change& change : changes_) {
    trial_.courses[change.robot] = change.course;
    order[change.robot] = &change.schedule;
  }
  time(trial_, order, effort_);
  changes_.clear();
  // While some are at fault, any other plan with no more of them may be the way out.
  const double leeway = current_.at_fault.empty() ? -kTemperature * std::log(1 - random_.fraction())
                                                  : kFaultScore / 2;
  if (trial_.score < current_.score + leeway) std::swap(current_, trial_);
  keep_if_best();
  occupy();
}

}  // namespace ccbs::timing

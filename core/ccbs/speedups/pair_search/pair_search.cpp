#include "ccbs/speedups/pair_search/pair_search.hpp"

namespace ccbs::optimal {
namespace {

constexpr double kLevelStep = 4e-9;        // seconds
constexpr uint64_t kLeastExtension = 300;  // of effort

int64_t level_of(double delay) { return static_cast<int64_t>(std::min(delay, 1e9) / kLevelStep); }

}  // namespace

PairSearch::PairSearch(const Instance& instance, UnsafeIntervalCache& unsafe_intervals,
                       Effort& effort, const Settings& settings)
    : instance_(instance),
      effort_(effort),
      settings_(settings),
      most_states_(std::min<size_t>(
          1 << 20, settings.memory_limit / 4 / (sizeof(State) + sizeof(OpenEntry)))),
      graphs_{{instance, unsafe_intervals, effort}, {instance, unsafe_intervals, effort}},
      bundles_(instance, graphs_, effort, settings.memory_limit / 4) {}

size_t PairSearch::bytes() const {
  return states_.size() * sizeof(State) + open_.size() * sizeof(OpenEntry) + table_.size() * 4 +
         bundles_.bytes();
}

// The bundle search goes first. Where it has much to do, an exact search would be far too dear.
PairResult PairSearch::run(const std::array<PairMember, 2>& members, uint64_t budget) {
  constexpr uint64_t kMuchToDo = 3000, kBundlesShare = 4;
  load(members);
  if (!settings_.uses(kBundleSearch)) return search(budget);
  const uint64_t began = effort_.spent();
  const BundleSearch::Result found = bundles_.run(first_nodes_, allowance_, kBundlesShare * budget);
  if (found == BundleSearch::Result::kOutOfEffort) return {0, allowance_, false, {}, false};
  if (found == BundleSearch::Result::kPaths) {
    only_arcs_ = &bundles_.paths;
    const PairResult on_paths = search(budget);
    only_arcs_ = nullptr;
    return on_paths.compatible ? on_paths : search(budget);
  }
  if (effort_.spent() - began > kMuchToDo) return {bundles_.by, bundles_.costs, false, {}, true};
  const PairResult exact = search(budget);
  const auto delay = [this](const std::array<double, 2>& costs) {
    return std::min(costs[0] - allowance_[0], costs[1] - allowance_[1]);
  };
  if (exact.complete || delay(exact.costs) >= delay(bundles_.costs)) return exact;
  return {bundles_.by, bundles_.costs, false, {}, false};
}

void PairSearch::load(const std::array<PairMember, 2>& members) {
  for (const int side : {0, 1}) {
    first_nodes_[side] = graphs_[side].load(members[side].agent, members[side].constraints);
    allowance_[side] = members[side].allowance;
  }
  reach_ = instance_.reach(graphs_[0].agent().radius, graphs_[1].agent().radius);
}

PairResult PairSearch::search(uint64_t budget) {
  const uint64_t began = effort_.spent();
  delay_limit_[0] = delay_limit_[1] = only_arcs_ ? kCostTolerance / 10 : kInfinity;
  states_.clear();
  // Untouched, this takes no memory, and it spares a pause to move the states.
  states_.reserve(std::min<uint64_t>(budget, most_states_) + 1024);
  open_.clear();
  size_t buckets = 256;
  while (buckets < std::min<uint64_t>(budget / 4, most_states_)) buckets *= 2;
  table_.assign(buckets, kNone);
  level_ = 0;
  for (const int32_t a : first_nodes_[0]) {
    for (const int32_t b : first_nodes_[1]) meet({{}, {0, 0}, {a, b}, kNone, kNone, false});
  }

  // The first plan fixes the delay of the agent that it holds up more. The search then goes on,
  // with that agent faster, to learn how long the other would have to be held up instead.
  PairResult result{};
  int bounded = kNone;
  double reached = kInfinity;
  uint64_t give_up_at = began + budget;
  while (!open_.empty()) {
    std::pop_heap(open_.begin(), open_.end());
    const OpenEntry entry = open_.back();
    open_.pop_back();
    level_ = entry.level;
    const State& state = states_[entry.state];
    if (state.superseded || state.delay[0] >= delay_limit_[0] ||
        state.delay[1] >= delay_limit_[1]) {
      continue;
    }
    const double delay = level_ * kLevelStep;
    if (effort_.spent() > give_up_at || states_.size() > most_states_) {
      result.complete = bounded != kNone;
      reached = delay;
      break;
    }
    if (entry.transition != kNone) {
      depart(entry.state, entry.side, entry.transition);
    } else if (!is_goal(state)) {
      expand(entry.state);
    } else if (bounded == kNone && delay > kCostTolerance / 10) {
      bounded = state.delay[1] > state.delay[0];
      delay_limit_[bounded] = delay - kLevelStep;
      give_up_at = effort_.spent() + (effort_.spent() - began) + kLeastExtension;
    } else {
      result.compatible = bounded == kNone;
      if (result.compatible) result.routes = routes_to(entry.state);
      reached = delay;
      break;
    }
  }
  for (const int side : {0, 1}) {
    result.costs[side] = allowance_[side] + std::min(delay_limit_[side], reached - kLevelStep);
  }
  result.by = barrier_time(result.costs);
  return result;
}

bool PairSearch::is_goal(const State& state) const {
  const auto rests = [&](int side) {
    return state.doing[side] >= 0 && graphs_[side].node(state.doing[side]).final;
  };
  return rests(0) && rests(1);
}

void PairSearch::expand(int32_t index) {
  for (const int side : {0, 1}) {
    const Activity doing = states_[index].doing[side];
    if (doing < 0) {
      finish(index, side);
    } else {
      graphs_[side].explore(doing);
      depart(index, side, graphs_[side].node(doing).first_transition);
    }
  }
}

// A waiting agent sets off. Transitions that would add to the delay are left for later.
void PairSearch::depart(int32_t index, int side, int32_t first_transition) {
  const State from = states_[index];
  const SafeIntervalGraph& graph = graphs_[side];
  for (int32_t id = first_transition; id < graph.node(from.doing[side]).last_transition; ++id) {
    const SafeIntervalGraph::Transition& transition = graph.transition(id);
    if (only_arcs_ &&
        !std::binary_search((*only_arcs_)[side].begin(), (*only_arcs_)[side].end(), transition.arc))
      continue;
    double delay[2] = {from.delay[0], from.delay[1]};
    delay[side] = from.times.earliest[side] + transition.to_goal - allowance_[side];
    if (level_of(delay[side]) > level_) return enqueue(index, delay, side, id);
    State next = from;
    next.parent = index;
    next.doing[side] = ~id;
    if (next.times.keep_within(side, transition.starts.begin, transition.starts.end)) meet(next);
  }
}

// A driving agent arrives, while the other still does what it was doing.
void PairSearch::finish(int32_t index, int side) {
  State next = states_[index];
  const SafeIntervalGraph::Transition& transition = graphs_[side].transition(~next.doing[side]);
  const Activity other = next.doing[1 - side];
  next.parent = index;
  next.doing[side] = transition.target;
  next.times.shift(side, transition.motion.duration);
  const double span = other < 0 ? graphs_[1 - side].transition(~other).motion.duration : 0;
  if (!next.times.keep_lead_within(side, 0, span)) return;
  next.delay[side] =
      std::max(next.delay[side],
               next.times.earliest[side] + to_goal(side, transition.target) - allowance_[side]);
  meet(next);
}

// Adds the parts of a state that has just begun in which the two keep apart, and lets time pass
// for those that wait.
void PairSearch::meet(State state) {
  effort_.spend(2);
  const int driver = state.doing[0] < 0 ? 0 : 1, other = 1 - driver;
  const auto node = [&](int side) -> auto& { return graphs_[side].node(state.doing[side]); };
  const auto motion = [&](int side) -> auto& {
    return graphs_[side].transition(~state.doing[side]).motion;
  };
  if (state.doing[driver] >= 0) {
    state.times.latest[0] = state.times.latest[1] = std::min(node(0).latest, node(1).latest);
    state.times.lead[0] = state.times.lead[1] = 0;
    if (state.times.keep_within(0, 0, kInfinity)) add(state);
    return;
  }
  const Motion& drive = motion(driver);
  const bool waits = state.doing[other] >= 0;
  const Motion beside =
      waits ? Motion{instance_.graph->position(node(other).vertex), {}, 0} : motion(other);
  const Vec apart = beside.origin - drive.origin;
  const double range = reach_ + drive.duration * graphs_[driver].agent().speed +
                       beside.duration * graphs_[other].agent().speed;
  // The other's times, counted from the driver's start, that collide.
  Interval unsafe;
  if (dot(apart, apart) < range * range) {
    unsafe = waits ? chord(drive, beside.origin, reach_) : unsafe_offsets(beside, drive, reach_);
  }
  const auto add_part = [&](double least, double most) {
    State part = state;
    if (!part.times.keep_lead_within(other, least, most)) return;
    if (waits) {
      part.times.let_pass(other);
      part.times.latest[other] = node(other).latest;
      if (!part.times.keep_lead_within(other, least, most)) return;
    }
    add(part);
  };
  if (unsafe.empty()) return add_part(-kInfinity, drive.duration);
  // Where the interval reaches an end of the drive, the disks overlap at that very instant.
  if (unsafe.begin > -beside.duration) add_part(-kInfinity, unsafe.begin);
  if (unsafe.end < drive.duration) add_part(unsafe.end, drive.duration);
}

void PairSearch::add(State state) {
  for (const int side : {0, 1}) {
    const Activity doing = state.doing[side];
    const SafeIntervalGraph& graph = graphs_[side];
    if (doing < 0 || !graph.node(doing).final) {
      const double left = doing < 0 ? graph.transition(~doing).to_goal : graph.node(doing).to_goal;
      state.delay[side] = state.times.earliest[side] + left - allowance_[side];
    }
    if (state.delay[side] >= delay_limit_[side]) return;
  }
  const auto covers = [](const State& a, const State& b) {
    return a.times.includes(b.times) && a.delay[0] <= std::max(0.0, b.delay[0]) + kRounding &&
           a.delay[1] <= std::max(0.0, b.delay[1]) + kRounding;
  };
  int32_t& first = first_alike(state);
  for (int32_t* link = &first; *link != kNone;) {
    State& known = states_[*link];
    const bool alike = known.doing[0] == state.doing[0] && known.doing[1] == state.doing[1];
    if (alike && covers(known, state)) return;
    if (alike && covers(state, known)) {
      known.superseded = true;
      *link = known.next_alike;
    } else {
      link = &known.next_alike;
    }
  }
  state.next_alike = first;
  first = states_.size();
  states_.push_back(state);
  enqueue(first, state.delay, 0, kNone);
}

void PairSearch::enqueue(int32_t index, const double delay[2], int side, int32_t transition) {
  if (delay[0] >= delay_limit_[0] || delay[1] >= delay_limit_[1]) return;
  effort_.spend();
  const State& state = states_[index];
  const int64_t level = std::max({level_, level_of(delay[0]), level_of(delay[1])});
  const int64_t total = std::llround((delay[0] + delay[1]) * 1e6);
  const float remaining = to_goal(0, state.doing[0]) + to_goal(1, state.doing[1]);
  open_.push_back({level, total, remaining, index, transition, side});
  std::push_heap(open_.begin(), open_.end());
}

int32_t& PairSearch::first_alike(const State& state) {
  const uint32_t hash = state.doing[0] * 0x9e3779b1u + state.doing[1];
  return table_[hash & (table_.size() - 1)];
}

// From the node, or from the end of the transition.
double PairSearch::to_goal(int side, Activity doing) const {
  const SafeIntervalGraph& graph = graphs_[side];
  return graph.node(doing < 0 ? graph.transition(~doing).target : doing).to_goal;
}

// A plan in which both agents can still make their costs is in one of the states that were
// expanded. After the time returned, none of those states leaves both with time enough.
double PairSearch::barrier_time(const std::array<double, 2>& costs) const {
  double time = 0;
  for (const State& state : states_) {
    double until = kInfinity;
    for (const int side : {0, 1}) {
      const Activity doing = state.doing[side];
      if (allowance_[side] + state.delay[side] >= costs[side]) until = 0;
      if (doing >= 0 && graphs_[side].node(doing).final) continue;
      until = std::min(until, costs[side] - to_goal(side, doing));
    }
    time = std::max(time, until);
  }
  return time + kRounding;
}

// Walks back from the goal, and takes the earliest times that lead to it.
std::array<Route, 2> PairSearch::routes_to(int32_t index) const {
  std::array<Route, 2> routes;
  double time[2] = {states_[index].times.earliest[0], states_[index].times.earliest[1]};
  for (const State* state = &states_[index]; state->parent != kNone;) {
    const State& before = states_[state->parent];
    const int side = before.doing[0] != state->doing[0] ? 0 : 1, other = 1 - side;
    const bool other_waits = state->doing[other] >= 0;
    if (state->doing[side] < 0) {
      routes[side].push_back({graphs_[side].transition(~state->doing[side]).arc, time[side]});
      if (other_waits) time[other] = time[side];
    } else {
      const double arrival = other_waits ? state->times.earliest[side]
                                         : state->times.earliest_given(side, time[other]);
      if (other_waits) time[other] = arrival;
      time[side] = arrival - graphs_[side].transition(~before.doing[side]).motion.duration;
    }
    state = &before;
  }
  for (Route& route : routes) std::reverse(route.begin(), route.end());
  return routes;
}

}  // namespace ccbs::optimal

#include "anytime/lazy_sipp.hpp"

namespace ccbs::anytime {
namespace {

// Arrivals this close (seconds) are the same one, reached with different rounding.
constexpr double kSameTime = 1e-9;
// Enough inflation to follow one of many equally early routes to its end.
constexpr double kTieBreak = 1e-7;
// A call gives up at this many nodes and candidates together: about 150 MB.
constexpr size_t kMostEntries = 2'000'000;

// The first start after `start` at which a move arrives later than `time`, whatever the rounding.
double start_to_arrive_after(double time, double start, double duration) {
  constexpr double kRounding = 1e-15;
  return std::max(time - duration, start) + (time + duration + kSameTime) * kRounding;
}

double penalty_of(const Displaced* displaced) { return displaced ? displaced->penalty : 0; }

}  // namespace

LazySipp::LazySipp(const Instance& instance, ReservationTable& reservations, Effort& effort,
                   Random& random)
    : instance_(instance),
      graph_(*instance.graph),
      reservations_(reservations),
      effort_(effort),
      random_(random),
      last_at_vertex_(graph_.vertex_count(), kNone) {}

bool LazySipp::find(const Agent& agent, const SippOptions& options, Route& route) {
  ++calls_;
  effort_.spend(4);
  for (const Node& node : nodes_) last_at_vertex_[node.vertex] = kNone;
  nodes_.clear();
  queue_.clear();
  displaced_.clear();
  agent_ = &agent;
  time_to_goal_ = agent.time_to_goal.get();
  options_ = options;
  options_.budget = std::min(options.budget, std::numeric_limits<double>::max());
  options_.inflation += kTieBreak;
  salt_ = random_.bits();
  const Displaced* displaced = clear_goal();
  if (earliest_rest_ + penalty_of(displaced) > options_.budget) return false;

  size_t steps = 0;
  for (bool home = stay({0, {}, displaced, {}, kNone, agent.start}); !home;) {
    if (queue_.empty() || nodes_.size() + queue_.size() > kMostEntries) return false;
    effort_.spend(2);
    if (++steps == options_.patience) {
      steps = 0;
      inflate();
    }
    std::pop_heap(queue_.begin(), queue_.end());
    const Candidate next = queue_.back();
    queue_.pop_back();
    if (next.arc != kNone) {
      home = try_move(next);
      continue;
    }
    Node longer = nodes_[next.node];
    longer.arrival = next.start;
    longer.displaced = next.displaced;
    home = stay(longer);
  }
  route.clear();
  for (const Node* node = &nodes_.back(); node->parent != kNone; node = &nodes_[node->parent]) {
    route.push_back(node->move);
  }
  std::reverse(route.begin(), route.end());
  return true;
}

// The list with the unsafe's owner added, or null if that one has to be respected.
const Displaced* LazySipp::displace(const UnsafeInterval& unsafe, const Displaced* rest) {
  if (unsafe.owner == kNone || options_.penalty == kInfinity) return nullptr;
  double penalty = options_.penalty;
  if (unsafe.resting_since < kInfinity) {
    // The owner would have to come to rest that much later.
    penalty =
        penalty * options_.rest_share + std::max(0.0, unsafe.begin - unsafe.resting_since) / 2;
  }
  const double weight = (*options_.weights)[unsafe.owner];
  if (weight == kInfinity) return nullptr;
  return &displaced_.emplace_back(
      Displaced{unsafe.owner, penalty_of(rest) + penalty * weight, rest});
}

// The agent can't rest before the last one to pass its goal is gone. This chooses which of the last
// to displace, and sets `earliest_rest_`.
const Displaced* LazySipp::clear_goal() {
  const double least = agent_->least_cost();
  reservations_.find_unsafe(agent_->goal, agent_->radius, least, at_goal_);
  at_goal_.push_back({{least, least}});
  const Displaced *chosen = nullptr, *displaced = nullptr;
  earliest_rest_ = kInfinity;
  for (const UnsafeInterval& last : at_goal_) {
    if (contains(displaced, last.owner)) continue;
    if (last.end + penalty_of(displaced) < earliest_rest_ + penalty_of(chosen)) {
      earliest_rest_ = last.end;
      chosen = displaced;
    }
    if (!(displaced = displace(last, displaced))) break;
  }
  return chosen;
}

// Delays a move past the safe intervals of its vertex that have been reached as early already.
double LazySipp::skip_known(VertexId vertex, double start, double duration,
                            const Displaced* displaced) const {
  for (int32_t index = last_at_vertex_[vertex]; index != kNone;) {
    const Node& known = nodes_[index];
    index = known.next_at_vertex;
    const double until =
        contains(displaced, known.unsafe.owner) ? known.unsafe.begin : known.unsafe.end;
    if (start + duration < known.arrival - kSameTime || start + duration > until) continue;
    if (until == kInfinity) return kInfinity;
    start = start_to_arrive_after(until, start, duration);
    index = last_at_vertex_[vertex];
    effort_.spend();
  }
  return start;
}

// What a route costs at least if it is at the vertex at that time.
double LazySipp::least_cost(VertexId vertex, double time, const Displaced* displaced) const {
  return std::max(time + (*time_to_goal_)[vertex], earliest_rest_) + penalty_of(displaced);
}

// Of routes that are about as early, those that keep to the right meet fewer agents head on. An
// exact search has no bias, so that it tries all equally early routes in time.
double LazySipp::leftward_bias(const Arc& arc) const {
  constexpr double kMostInflation = 0.01;
  const double weight = 2 * std::min(options_.inflation - kTieBreak, kMostInflation);
  if (weight <= 0) return 0;
  const Vec from = graph_.position(arc.from), ahead = graph_.position(agent_->goal) - from;
  const double leftward = cross(ahead, graph_.position(arc.to) - from) / (norm(ahead) + 1e-9);
  return weight * leftward * agent_->pace;
}

// Queues the move for `start`, or as soon after as it leads somewhere new.
void LazySipp::enqueue(Candidate candidate, double start) {
  if (start == kInfinity) return;
  const Arc& arc = graph_.arc(candidate.arc);
  const double duration = agent_->duration(arc);
  start = skip_known(arc.to, start, duration, candidate.displaced);
  if (start > (candidate.may_wait ? nodes_[candidate.node].unsafe.begin : candidate.start)) return;
  const double cost = least_cost(arc.to, start + duration, candidate.displaced);
  if (cost > options_.budget) return;
  const double noise = (scramble(arc.to ^ salt_) >> 40) * 0x1p-24 * kTieBreak * duration;
  candidate.rank =
      cost + options_.inflation * (*time_to_goal_)[arc.to] + noise + leftward_bias(arc);
  candidate.start = start;
  push(candidate);
}

void LazySipp::inflate() {
  constexpr double kLeastRise = 0.02, kMostInflation = 4;
  const double rise =
      std::min(options_.inflation + kLeastRise, kMostInflation - options_.inflation);
  if (rise <= 0) return;
  options_.inflation += rise;
  effort_.spend(1 + queue_.size() / 8);
  for (Candidate& each : queue_) {
    const VertexId next = each.arc == kNone ? nodes_[each.node].vertex : graph_.arc(each.arc).to;
    each.rank += rise * (*time_to_goal_)[next];
  }
  std::make_heap(queue_.begin(), queue_.end());
}

void LazySipp::push(const Candidate& candidate) {
  queue_.push_back(candidate);
  std::push_heap(queue_.begin(), queue_.end());
}

// True if the move ends the route.
bool LazySipp::try_move(Candidate candidate) {
  const auto [rank, hoped, displaced, node, id, may_wait, delayed] = candidate;
  const Arc& arc = graph_.arc(id);
  const double duration = agent_->duration(arc);
  double start = skip_known(arc.to, hoped, duration, displaced);
  if (start == hoped) {
    const double last_start =
        std::min(nodes_[node].unsafe.begin, options_.budget - (*time_to_goal_)[arc.to] - duration);
    const UnsafeInterval delay = reservations_.next_departure(
        id, duration, agent_->radius, hoped, std::max(hoped, last_start), displaced);
    candidate.delayed = delay.end > hoped;
    if (!candidate.delayed) return make_move(candidate, duration);
    if (const Displaced* more = delayed ? nullptr : displace(delay, displaced)) {
      enqueue({0, hoped, more, node, id, may_wait && delay.resting_since < kInfinity}, hoped);
    }
    start = delay.end;
  }
  enqueue(candidate, start);
  return false;
}

// For a move that is free at its start. True if it ends the route.
bool LazySipp::make_move(const Candidate& candidate, double duration) {
  const auto [rank, start, displaced, parent, id, may_wait, delayed] = candidate;
  const VertexId vertex = graph_.arc(id).to;
  const double time = start + duration;
  const UnsafeInterval unsafe = next_unsafe(vertex, time, displaced);
  int32_t known = last_at_vertex_[vertex];
  while (known != kNone && nodes_[known].unsafe.begin != unsafe.begin) {
    known = nodes_[known].next_at_vertex;
  }
  if (known != kNone) {
    // Inflation reaches intervals out of order. Improving on them at once would search what lies
    // behind again and again, so that waits until the rest is done, and then goes in order.
    const double unhindered = time + (*time_to_goal_)[vertex];
    const double deferred = least_cost(vertex, time, displaced) +
                            options_.inflation * ((*time_to_goal_)[agent_->start] + unhindered);
    if (rank < deferred) {
      push({deferred, start, displaced, parent, id, may_wait});
      return false;
    }
  }
  // Keeping each trade of penalty for time would multiply the nodes.
  if (known == kNone || penalty_of(nodes_[known].displaced) >= penalty_of(displaced)) {
    if (add_node({time, unsafe, displaced, {id, start}, parent, vertex})) return true;
  }
  enqueue(candidate, start_to_arrive_after(unsafe.end, start, duration));
  return false;
}

UnsafeInterval LazySipp::next_unsafe(VertexId vertex, double time, const Displaced* displaced) {
  UnsafeInterval unsafe = reservations_.next_unsafe(vertex, agent_->radius, time, displaced);
  unsafe.begin = std::max(unsafe.begin, time);
  return unsafe;
}

bool LazySipp::stay(Node node) {
  node.unsafe = next_unsafe(node.vertex, node.arrival, node.displaced);
  return add_node(node);
}

// True if the agent can stay there for good. Else queues the ways to go on.
bool LazySipp::add_node(Node node) {
  const UnsafeInterval& unsafe = node.unsafe;
  const int32_t index = nodes_.size();
  const VertexId vertex = node.vertex;
  node.next_at_vertex = std::exchange(last_at_vertex_[vertex], index);
  nodes_.push_back(node);
  if (vertex == agent_->goal && unsafe.begin == kInfinity) return true;
  if (vertex == agent_->goal || node.parent == kNone) {
    if (const Displaced* more = displace(unsafe, node.displaced)) {
      const double cost = least_cost(vertex, unsafe.begin, more);
      if (cost <= options_.budget) push({cost, unsafe.begin, more, index, kNone});
    }
  }
  const ArcId first = graph_.first_out(vertex), end = graph_.first_out(vertex + 1);
  effort_.spend(1 + (end - first) / 4);
  const double ready = std::max(node.arrival, agent_->start_time);
  for (ArcId id = first; id < end; ++id) {
    if (agent_->may_use(id, graph_.arc(id))) enqueue({0, ready, node.displaced, index, id}, ready);
  }
  return false;
}

}  // namespace ccbs::anytime

#include "model/distance_search.hpp"

#include <cstring>
#include <utility>

namespace ccbs {
namespace {

constexpr uint16_t kNowhere = UINT16_MAX;
constexpr double kMostBuckets = 4096;
// Durations whose ratio is below this differ only by the rounding of positions.
constexpr double kSameDuration = 1 + 1e-13;

// Each lowers `times` to those by way of a neighbour, and returns whether that changed any.
bool lower(double& time, double neighbours, double duration) {
  const double before = std::exchange(time, std::min(time, neighbours + duration));
  return time < before;
}

bool lower(DistanceSearch::Batch& times, const DistanceSearch::Batch& neighbours, double duration) {
  using Two = double __attribute__((vector_size(16)));
  decltype(Two{} < Two{}) changed{};
  for (size_t lane = 0; lane < times.size(); lane += 2) {
    const Two before{times[lane], times[lane + 1]};
    const Two by_neighbour = Two{neighbours[lane], neighbours[lane + 1]} + duration;
    const Two after = by_neighbour < before ? by_neighbour : before;
    changed |= after != before;
    std::memcpy(&times[lane], &after, sizeof after);
  }
  return changed[0] | changed[1];
}

double least(double time) { return time; }

double least(const DistanceSearch::Batch& times) {
  double time = times[0];
  for (const double each : times) time = std::min(time, each);
  return time;
}

}  // namespace

std::vector<std::shared_ptr<const DistanceTable>> DistanceSearch::run_all(
    const std::vector<Agent*>& agents) {
  std::vector<std::shared_ptr<const DistanceTable>> tables;
  if (agents.empty()) return tables;
  if (!prepared_for_ || mobility(*prepared_for_) != mobility(*agents[0])) prepare(*agents[0]);
  if (are_worth_one_search(agents)) return dijkstra_for_all(agents);
  for (const Agent* agent : agents) tables.push_back(run(*agent));
  return tables;
}

// The fronts from goals that are near each other sweep over the roadmap in nearly one order.
bool DistanceSearch::are_worth_one_search(const std::vector<Agent*>& agents) const {
  constexpr double kMostBucketsApart = 40;
  const Agent& first = *agents[0];
  const auto is_alike = [&](const Agent* other) {
    const double apart = norm(graph_.position(other->goal) - graph_.position(first.goal));
    return mobility(*other) == mobility(first) &&
           apart * first.pace * buckets_per_second_ < kMostBucketsApart;
  };
  return agents.size() > kBatch / 2 && longest_ > shortest_ * kSameDuration &&
         std::all_of(agents.begin(), agents.end(), is_alike);
}

std::shared_ptr<const DistanceTable> DistanceSearch::run(const Agent& agent) {
  if (!prepared_for_ || mobility(*prepared_for_) != mobility(agent)) prepare(agent);
  if (longest_ <= shortest_ * kSameDuration) {
    if (auto table = breadth_first(agent.goal)) {
      return std::make_shared<DistanceTable>(std::move(*table));
    }
  }
  std::vector<double> times(graph_.vertex_count(), kInfinity);
  times[agent.goal] = 0;
  dijkstra({agent.goal}, times);
  return std::make_shared<DistanceTable>(std::move(times));
}

void DistanceSearch::prepare(const Agent& agent) {
  prepared_for_ = agent;
  first_.clear();
  sources_.clear();
  durations_.clear();
  shortest_ = kInfinity;
  longest_ = 1e-9;
  double total = 0;
  for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
    effort_.spend();
    first_.push_back(sources_.size());
    for (int32_t slot = graph_.first_in(vertex); slot < graph_.first_in(vertex + 1); ++slot) {
      const ArcId id = graph_.incoming(slot);
      const Arc& arc = graph_.arc(id);
      if (!agent.may_use(id, arc)) continue;
      sources_.push_back(arc.from);
      durations_.push_back(agent.duration(arc));
      shortest_ = std::min(shortest_, durations_.back());
      longest_ = std::max(longest_, durations_.back());
      total += durations_.back();
    }
  }
  first_.push_back(sources_.size());
  reached_.resize(sources_.size() + 2);
  const double width = std::max(
      {std::min(shortest_, longest_), total / (2 * sources_.size() + 1), longest_ / kMostBuckets});
  buckets_per_second_ = 1 / width;
  size_t buckets = 4;
  while (buckets < longest_ / width + 2) buckets *= 2;
  ring_.resize(buckets);
}

// Nothing if there are too many levels for two bytes. Level 0 is for the vertices not reached.
std::optional<DistanceTable> DistanceSearch::breadth_first(VertexId goal) {
  std::vector<uint16_t> levels(graph_.vertex_count());
  std::vector<double> times{kInfinity, 0};
  levels[reached_[0] = goal] = 1;
  for (size_t next = 0, count = 1; next < count; times.push_back(times.back() + shortest_)) {
    if (times.size() > UINT16_MAX) return std::nullopt;
    const uint16_t level = times.size();
    effort_.spend(1 + (count - next) / 16);
    for (const size_t end = count; next < end; ++next) {
      const VertexId vertex = reached_[next];
      for (int32_t slot = first_[vertex], last = first_[vertex + 1]; slot < last; ++slot) {
        const VertexId source = sources_[slot];
        if (levels[source] != 0) continue;
        levels[reached_[count++] = source] = level;
      }
    }
  }
  return DistanceTable(std::move(times), std::move(levels));
}

// On a ring of buckets in place of a heap. A vertex is queued again whenever it improves, so the
// result is exact at any bucket width, and in any order. Whether it improves can't be predicted, so
// the loops count with that answer and don't branch on it.
//
// `Times` holds a vertex's time to one goal, or to several.
template <typename Times>
void DistanceSearch::dijkstra(const std::vector<VertexId>& goals, std::vector<Times>& times) {
  queued_in_.assign(graph_.vertex_count(), kNowhere);
  const size_t mask = ring_.size() - 1;
  for (const VertexId goal : goals) {
    queued_in_[goal] = 0;
    ring_[0].add_if(goal, true);
  }
  for (int64_t pending = goals.size(), now = 0; pending > 0; now += ring_[now & mask].count == 0) {
    const uint16_t current = now & mask;
    VertexId* const vertices = ring_[current].vertices.data();
    const size_t count = std::exchange(ring_[current].count, 0);
    if (count == 0) continue;
    effort_.spend(1 + count / 8);
    pending -= count;
    size_t due = 0, improved = 0;
    for (size_t index = 0; index < count; ++index) {
      const VertexId vertex = vertices[due] = vertices[index];
      const uint16_t bucket = queued_in_[vertex];
      due += bucket == current;
      queued_in_[vertex] = bucket == current ? kNowhere : bucket;
    }
    for (size_t index = 0; index < due; ++index) {
      const VertexId vertex = vertices[index];
      const Times here = times[vertex];
      for (int32_t slot = first_[vertex], end = first_[vertex + 1]; slot < end; ++slot) {
        const VertexId source = reached_[improved] = sources_[slot];
        improved += lower(times[source], here, durations_[slot]);
      }
    }
    for (size_t index = 0; index < improved; ++index) {
      const VertexId vertex = reached_[index];
      const uint16_t target =
          std::max<int64_t>(now, least(times[vertex]) * buckets_per_second_) & mask;
      const bool moves = std::exchange(queued_in_[vertex], target) != target;
      ring_[target].add_if(vertex, moves);
      pending += moves;
      // On a large map the front jumps through memory, and would wait for these.
      __builtin_prefetch(sources_.data() + first_[vertex]);
      __builtin_prefetch(durations_.data() + first_[vertex]);
    }
  }
}

std::vector<std::shared_ptr<const DistanceTable>> DistanceSearch::dijkstra_for_all(
    const std::vector<Agent*>& agents) {
  Batch unreached;
  unreached.fill(kInfinity);
  batches_.assign(graph_.vertex_count(), unreached);
  std::vector<VertexId> goals;
  for (const Agent* agent : agents) {
    batches_[agent->goal][goals.size()] = 0;
    goals.push_back(agent->goal);
  }
  dijkstra(goals, batches_);
  std::vector<std::shared_ptr<const DistanceTable>> tables;
  for (size_t lane = 0; lane < agents.size(); ++lane) {
    std::vector<double> times(batches_.size());
    for (size_t vertex = 0; vertex < times.size(); ++vertex) times[vertex] = batches_[vertex][lane];
    tables.push_back(std::make_shared<DistanceTable>(std::move(times)));
  }
  return tables;
}

}  // namespace ccbs

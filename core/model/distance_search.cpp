#include "model/distance_search.hpp"

namespace ccbs {
namespace {

constexpr uint16_t kNowhere = UINT16_MAX;
constexpr double kMostBuckets = 4096;
// Durations whose ratio is below this differ only by the rounding of positions.
constexpr double kSameDuration = 1 + 1e-13;

}  // namespace

std::shared_ptr<const DistanceTable> DistanceSearch::run(const Agent& agent) {
  if (!prepared_for_ || mobility(*prepared_for_) != mobility(agent)) prepare(agent);
  if (longest_ <= shortest_ * kSameDuration) {
    if (auto table = breadth_first(agent.goal)) {
      return std::make_shared<DistanceTable>(std::move(*table));
    }
  }
  return std::make_shared<DistanceTable>(dijkstra(agent.goal));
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
// result is exact at any bucket width.
DistanceTable DistanceSearch::dijkstra(VertexId goal) {
  std::vector<double> times(graph_.vertex_count(), kInfinity);
  queued_in_.assign(graph_.vertex_count(), kNowhere);
  const size_t mask = ring_.size() - 1;
  times[goal] = queued_in_[goal] = 0;
  ring_[0].push_back(goal);
  for (size_t pending = 1, now = 0; pending > 0; now = (now + ring_[now].empty()) & mask) {
    std::vector<VertexId>& bucket = ring_[now];
    if (bucket.empty()) continue;
    effort_.spend(1 + bucket.size() / 8);
    size_t improved = 0;
    for (const VertexId vertex : bucket) {
      if (queued_in_[vertex] != now) continue;
      queued_in_[vertex] = kNowhere;
      const double here = times[vertex];
      for (int32_t slot = first_[vertex], end = first_[vertex + 1]; slot < end; ++slot) {
        const VertexId source = sources_[slot];
        const double time = here + durations_[slot];
        if (time < times[source]) times[reached_[improved++] = source] = time;
      }
    }
    pending -= bucket.size();
    bucket.clear();
    for (size_t index = 0; index < improved; ++index) {
      const VertexId vertex = reached_[index];
      const uint16_t target = static_cast<int64_t>(times[vertex] * buckets_per_second_) & mask;
      if (queued_in_[vertex] == target) continue;
      queued_in_[vertex] = target;
      ring_[target].push_back(vertex);
      ++pending;
      // On a large map the front jumps through memory, and would wait for these.
      __builtin_prefetch(sources_.data() + first_[vertex]);
      __builtin_prefetch(durations_.data() + first_[vertex]);
    }
  }
  return DistanceTable(std::move(times));
}

}  // namespace ccbs

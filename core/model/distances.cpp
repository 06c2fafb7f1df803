#include "model/distances.hpp"

#include <future>

namespace ccbs {
namespace {

auto mobility(const Agent& agent) {
  return std::tuple(agent.radius, agent.speed, agent.closed.get());
}

// Dijkstra's algorithm backwards from a goal, on a ring of buckets in place of a heap. A vertex is
// queued again whenever it improves, so the result is exact at any bucket width.
class BackwardSearch {
 public:
  BackwardSearch(const Graph& graph, const Deadline& deadline) : graph_(graph), effort_(deadline) {}

  DistanceTable run(const Agent& agent) {
    if (!prepared_for_ || mobility(*prepared_for_) != mobility(agent)) prepare(agent);
    DistanceTable times(graph_.vertex_count(), kInfinity);
    std::vector<uint32_t> queued_in(graph_.vertex_count(), kNowhere);
    const size_t mask = ring_.size() - 1;
    times[agent.goal] = 0;
    queued_in[agent.goal] = 0;
    ring_[0].push_back(agent.goal);
    for (size_t pending = 1, now = 0; pending > 0; now = (now + 1) & mask) {
      std::vector<VertexId>& bucket = ring_[now];
      for (size_t i = 0; i < bucket.size(); ++i) {
        const VertexId vertex = bucket[i];
        if (queued_in[vertex] != now) continue;
        queued_in[vertex] = kNowhere;
        effort_.spend();
        const double here = times[vertex];
        for (int32_t slot = first_[vertex], end = first_[vertex + 1]; slot < end; ++slot) {
          const VertexId source = sources_[slot];
          const double time = here + durations_[slot];
          if (time >= times[source]) continue;
          times[source] = time;
          const uint32_t target = static_cast<int64_t>(time * buckets_per_second_) & mask;
          if (queued_in[source] == target) continue;
          queued_in[source] = target;
          ring_[target].push_back(source);
          ++pending;
          // On a large map the front jumps through memory, and would wait for these.
          __builtin_prefetch(sources_.data() + first_[source]);
          __builtin_prefetch(durations_.data() + first_[source]);
        }
      }
      pending -= bucket.size();
      bucket.clear();
    }
    return times;
  }

 private:
  static constexpr uint32_t kNowhere = UINT32_MAX;
  static constexpr double kMostBuckets = 4096;

  // Packs the arcs that the agent may use, which agents of one size and speed share.
  void prepare(const Agent& agent) {
    prepared_for_ = &agent;
    first_.clear();
    sources_.clear();
    durations_.clear();
    double longest = 1e-9, total = 0;
    for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
      effort_.spend();
      first_.push_back(sources_.size());
      for (int32_t slot = graph_.first_in(vertex); slot < graph_.first_in(vertex + 1); ++slot) {
        const ArcId id = graph_.incoming(slot);
        const Arc& arc = graph_.arc(id);
        if (!agent.may_use(id, arc)) continue;
        sources_.push_back(arc.from);
        durations_.push_back(agent.duration(arc));
        longest = std::max(longest, durations_.back());
        total += durations_.back();
      }
    }
    first_.push_back(sources_.size());
    const double width = std::max(total / (2 * sources_.size() + 1), longest / kMostBuckets);
    buckets_per_second_ = 1 / width;
    size_t buckets = 4;
    while (buckets < longest / width + 2) buckets *= 2;
    ring_.resize(buckets);
  }

  const Graph& graph_;
  Effort effort_;
  const Agent* prepared_for_ = nullptr;
  std::vector<int32_t> first_;
  std::vector<VertexId> sources_;
  std::vector<double> durations_;
  std::vector<std::vector<VertexId>> ring_;
  double buckets_per_second_ = 1;
};

}  // namespace

std::shared_ptr<const DistanceTable> DistanceCache::find(const Agent& agent) {
  const std::lock_guard lock(mutex_);
  const auto entry = by_key_.find({agent.goal, agent.radius, agent.speed});
  if (agent.closed || entry == by_key_.end()) return nullptr;
  by_last_use_.splice(by_last_use_.begin(), by_last_use_, entry->second);
  return entry->second->second;
}

void DistanceCache::keep(const Agent& agent) {
  const Key key{agent.goal, agent.radius, agent.speed};
  const std::lock_guard lock(mutex_);
  if (agent.closed || by_key_.count(key)) return;
  by_last_use_.emplace_front(key, agent.time_to_goal);
  by_key_[key] = by_last_use_.begin();
  constexpr size_t kBookkeeping = 256;
  const size_t entry_size = agent.time_to_goal->size() * sizeof(double) + kBookkeeping;
  while (by_key_.size() * entry_size > capacity_) {
    by_key_.erase(by_last_use_.back().first);
    by_last_use_.pop_back();
  }
}

size_t DistanceCache::size() const {
  const std::lock_guard lock(mutex_);
  return by_key_.size();
}

void fill_distance_tables(Instance& instance, DistanceCache& cache, const Deadline& deadline,
                          int threads) {
  std::vector<Agent*> missing;
  for (Agent& agent : instance.agents) {
    if (!(agent.time_to_goal = cache.find(agent))) missing.push_back(&agent);
  }
  std::sort(missing.begin(), missing.end(),
            [](const Agent* a, const Agent* b) { return mobility(*a) < mobility(*b); });

  std::atomic<size_t> next{0};
  const auto work = [&] {
    BackwardSearch search(*instance.graph, deadline);
    for (size_t i; (i = next++) < missing.size();) {
      missing[i]->time_to_goal = std::make_shared<DistanceTable>(search.run(*missing[i]));
      cache.keep(*missing[i]);
    }
  };
  constexpr size_t kArcsWorthAThread = 200'000;
  const size_t useful = missing.size() * instance.graph->arc_count() / kArcsWorthAThread;
  std::vector<std::future<void>> others;
  while (others.size() + 1 < std::min({useful, missing.size(), static_cast<size_t>(threads)})) {
    others.push_back(std::async(std::launch::async, work));
  }
  work();
  for (auto& other : others) other.get();
}

}  // namespace ccbs

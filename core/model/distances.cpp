#include "model/distances.hpp"

#include <cstring>
#include <future>

#include "model/distance_repair.hpp"
#include "model/distance_search.hpp"
#include "model/scramble.hpp"

namespace ccbs {
namespace {

uint64_t bits_of(double value) {
  uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

uint64_t hash_of(const Arc& arc) {
  const uint64_t traits = scramble(scramble(bits_of(arc.least_duration)) + bits_of(arc.clearance));
  return scramble(scramble(traits + bits_of(arc.length)) + arc.to + 1);
}

size_t bytes_of(const DistanceCache::Entry& entry) {
  constexpr size_t kBookkeeping = 256;
  return entry.table->size() * sizeof(double) + kBookkeeping;
}

// Null if the entry is of no help.
std::shared_ptr<const DistanceTable> adapt(const DistanceCache::Entry& entry, const Graph& graph,
                                           const DistanceCache::Fingerprints& now,
                                           const Agent& agent, Effort& effort) {
  const DistanceCache::Fingerprints& then = *entry.made_for;
  if (entry.goal == agent.goal && (&then == &now || then == now)) return entry.table;
  std::vector<VertexId> changed;
  for (VertexId v = 0, known = then.size(); v < graph.vertex_count(); ++v) {
    if (v >= known || then[v] != now[v] || v == entry.goal || v == agent.goal) changed.push_back(v);
  }
  return repair_table(graph, agent, *entry.table, changed, effort);
}

}  // namespace

std::shared_ptr<const DistanceCache::Fingerprints> DistanceCache::fingerprints(
    const std::shared_ptr<const Graph>& graph, const Agent& agent, Effort& effort) {
  const std::lock_guard lock(mutex_);
  const auto& closed = agent.closed;
  if (last_graph_.lock() != graph ||
      (closed != last_closed_ && !(closed && last_closed_ && *closed == *last_closed_))) {
    auto hashes = std::make_shared<Fingerprints>(graph->vertex_count());
    for (ArcId id = 0; id < graph->arc_count(); ++id) {
      if (id % 16 == 0) effort.spend();
      if (!closed || !(*closed)[id]) (*hashes)[graph->arc(id).from] += hash_of(graph->arc(id));
    }
    last_fingerprints_ = std::move(hashes);
    last_graph_ = graph;
  }
  last_closed_ = closed;
  return last_fingerprints_;
}

DistanceCache::Key DistanceCache::key_of(const Graph& graph, const Agent& agent) {
  const auto [x, y] = graph.position(agent.goal);
  return {x, y, agent.radius, agent.speed};
}

std::optional<DistanceCache::Entry> DistanceCache::find(const Graph& graph, const Agent& agent) {
  const std::lock_guard lock(mutex_);
  const auto found = by_key_.find(key_of(graph, agent));
  if (found == by_key_.end()) return std::nullopt;
  return found->second->second;
}

void DistanceCache::keep(const Graph& graph, const Agent& agent, Entry entry) {
  const Key key = key_of(graph, agent);
  const std::lock_guard lock(mutex_);
  if (const auto found = by_key_.find(key); found != by_key_.end()) drop(found->second);
  bytes_ += bytes_of(entry);
  by_last_use_.emplace_front(key, std::move(entry));
  by_key_[key] = by_last_use_.begin();
  while (bytes_ > capacity_) drop(std::prev(by_last_use_.end()));
}

void DistanceCache::drop(Entries::iterator entry) {
  bytes_ -= bytes_of(entry->second);
  by_key_.erase(entry->first);
  by_last_use_.erase(entry);
}

size_t DistanceCache::size() const {
  const std::lock_guard lock(mutex_);
  return by_key_.size();
}

void fill_distance_tables(Instance& instance, DistanceCache& cache, const Deadline& deadline,
                          int threads) {
  const Graph& graph = *instance.graph;
  // All are looked up first, since keeping one may drop another.
  std::vector<std::pair<Agent*, std::optional<DistanceCache::Entry>>> jobs;
  for (Agent& agent : instance.agents) jobs.emplace_back(&agent, cache.find(graph, agent));
  std::sort(jobs.begin(), jobs.end(), [](const auto& a, const auto& b) {
    return std::pair(a.first->closed, mobility(*a.first)) <
           std::pair(b.first->closed, mobility(*b.first));
  });

  std::atomic<size_t> next{0};
  const auto work = [&] {
    Effort effort(deadline);
    DistanceSearch search(graph, effort);
    for (size_t i; (i = next++) < jobs.size();) {
      Agent& agent = *jobs[i].first;
      const auto known = std::move(jobs[i].second);
      const auto now = cache.fingerprints(instance.graph, agent, effort);
      agent.time_to_goal = known ? adapt(*known, graph, *now, agent, effort) : nullptr;
      if (!agent.time_to_goal) {
        agent.time_to_goal = search.run(agent);
        ++cache.searched;
      } else if (agent.time_to_goal != known->table) {
        ++cache.repaired;
      }
      cache.keep(graph, agent, {agent.time_to_goal, now, agent.goal});
    }
  };
  constexpr size_t kArcsWorthAThread = 200'000;
  const size_t useful = jobs.size() * graph.arc_count() / kArcsWorthAThread;
  std::vector<std::future<void>> others;
  while (others.size() + 1 < std::min({useful, jobs.size(), static_cast<size_t>(threads)})) {
    others.push_back(std::async(std::launch::async, work));
  }
  work();
  for (auto& other : others) other.get();
}

}  // namespace ccbs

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

using Jobs = std::vector<std::pair<Agent*, std::optional<DistanceCache::Entry>>>;

// Halves the jobs across their goals' wider extent, again and again, until each half is one batch.
void gather_near_goals(const Graph& graph, Jobs::iterator first, Jobs::iterator last) {
  constexpr size_t kBatch = DistanceSearch::kBatch;
  const size_t batches = (last - first + kBatch - 1) / kBatch;
  if (batches < 2) return;
  const auto along = [&graph](double Vec::* axis) {
    return [&graph, axis](const auto& a, const auto& b) {
      return graph.position(a.first->goal).*axis < graph.position(b.first->goal).*axis;
    };
  };
  const auto extent = [&](double Vec::* axis) {
    const auto [low, high] = std::minmax_element(first, last, along(axis));
    return graph.position(high->first->goal).*axis - graph.position(low->first->goal).*axis;
  };
  const auto middle = first + batches / 2 * kBatch;
  std::nth_element(first, middle, last,
                   along(extent(&Vec::x) > extent(&Vec::y) ? &Vec::x : &Vec::y));
  gather_near_goals(graph, first, middle);
  gather_near_goals(graph, middle, last);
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
  Jobs jobs;
  for (Agent& agent : instance.agents) jobs.emplace_back(&agent, cache.find(graph, agent));
  std::sort(jobs.begin(), jobs.end(), [](const auto& a, const auto& b) {
    return std::pair(a.first->closed, mobility(*a.first)) <
           std::pair(b.first->closed, mobility(*b.first));
  });

  for (auto first = jobs.begin(), last = first; first != jobs.end(); first = last) {
    while (last != jobs.end() && mobility(*last->first) == mobility(*first->first)) ++last;
    gather_near_goals(graph, first, last);
  }

  // Smaller batches keep all threads busy where there are few agents.
  const size_t batch = std::clamp<size_t>(jobs.size() / (2 * threads), 1, DistanceSearch::kBatch);
  std::atomic<size_t> next{0};
  const auto work = [&] {
    Effort effort(deadline);
    DistanceSearch search(graph, effort);
    for (size_t first; (first = next.fetch_add(batch)) < jobs.size();) {
      std::vector<Agent*> unknown;
      std::vector<std::shared_ptr<const DistanceCache::Fingerprints>> made_for;
      for (size_t i = first; i < std::min(jobs.size(), first + batch); ++i) {
        Agent& agent = *jobs[i].first;
        const auto known = std::move(jobs[i].second);
        const auto now = cache.fingerprints(instance.graph, agent, effort);
        agent.time_to_goal = known ? adapt(*known, graph, *now, agent, effort) : nullptr;
        if (!agent.time_to_goal) {
          unknown.push_back(&agent);
          made_for.push_back(now);
          continue;
        }
        cache.repaired += agent.time_to_goal != known->table;
        cache.keep(graph, agent, {agent.time_to_goal, now, agent.goal});
      }
      const auto tables = search.run_all(unknown);
      for (size_t i = 0; i < tables.size(); ++i) {
        unknown[i]->time_to_goal = tables[i];
        ++cache.searched;
        cache.keep(graph, *unknown[i], {tables[i], made_for[i], unknown[i]->goal});
      }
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

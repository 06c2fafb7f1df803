#include "lifelong/locks.hpp"

#include <algorithm>
#include <optional>
#include <set>

namespace ccbs::lifelong {

namespace {

// Robots that are locked in have hardly any moves, so a longer search would find no lock.
constexpr size_t kMostStates = 500, kLargestLock = 12;

struct Escape {
  enum { kFound, kImpossible, kUnknown } verdict;
  std::vector<std::pair<int, ArcId>> moves;  // each with its robot; the last comes first
};

bool contains(const std::vector<int>& list, int value) {
  return std::find(list.begin(), list.end(), value) != list.end();
}

bool blocks(const Lanes& lanes, const StandingRobot& other, const StandingRobot& mover, ArcId id) {
  const auto& nearby = lanes.nearby(lanes.edge(id));
  const auto at = std::partition_point(nearby.begin(), nearby.end(),
                                       [&](const auto& each) { return each.id < other.vertex; });
  return at != nearby.end() && at->id == other.vertex &&
         mover.is_blocked_by(other, lanes, id, at->distance);
}

// Of the group's first robot, to a vertex that is free of risk, with only that group there.
Escape find_escape(const Lanes& lanes, const Placement& placement, const std::vector<int>& group) {
  struct Node {
    std::vector<VertexId> at;
    int parent, mover;
    ArcId arc;
  };
  const Graph& graph = lanes.graph();
  std::vector<Node> nodes{{{}, kNone, kNone, kNone}};
  Placement robots;
  for (const int robot : group) nodes[0].at.push_back(robots.emplace_back(placement[robot]).vertex);
  std::set<std::vector<VertexId>> known{nodes[0].at};
  for (size_t next = 0; next < nodes.size(); ++next) {
    if (nodes.size() > kMostStates) return {Escape::kUnknown, {}};
    lanes.clock().count(Work::kSafetyStep, 3 * group.size());
    for (size_t i = 0; i < group.size(); ++i) robots[i].vertex = nodes[next].at[i];
    if (robots[0].parts->is_free_of_risk(robots[0].vertex)) {
      Escape escape{Escape::kFound, {}};
      for (int node = next; node > 0; node = nodes[node].parent)
        escape.moves.emplace_back(nodes[node].mover, nodes[node].arc);
      return escape;
    }
    for (size_t i = 0; i < group.size(); ++i) {
      const StandingRobot& own = robots[i];
      for (ArcId id = graph.first_out(own.vertex); id < graph.first_out(own.vertex + 1); ++id) {
        const auto in_the_way = [&](const StandingRobot& other) {
          return &other != &own && blocks(lanes, other, own, id);
        };
        if (!own.may_take(lanes, id) || std::any_of(robots.begin(), robots.end(), in_the_way))
          continue;
        Node node{nodes[next].at, static_cast<int>(next), group[i], id};
        node.at[i] = graph.arc(id).to;
        if (known.insert(node.at).second) nodes.push_back(std::move(node));
      }
    }
  }
  return {Escape::kImpossible, {}};
}

// The group grows by whoever is in the way of its escape.
std::optional<Lock> lock_round(const Lanes& lanes, const Placement& placement, int suspect) {
  for (Lock group{suspect}; group.size() <= kLargestLock;) {
    const Escape escape = find_escape(lanes, placement, group);
    if (escape.verdict == Escape::kImpossible && group.size() > 1) return group;
    int blocker = kNone;
    for (const auto& [mover, arc] : escape.moves) {
      lanes.clock().count(Work::kRobotScanned, placement.size());
      for (int other = 0; other < static_cast<int>(placement.size()); ++other) {
        if (!contains(group, other) && blocks(lanes, placement[other], placement[mover], arc))
          blocker = other;
      }
    }
    if (blocker == kNone) break;
    group.push_back(blocker);
  }
  return std::nullopt;
}

bool is_free_without_first(const Lanes& lanes, const Placement& placement, const Lock& lock) {
  std::vector<int> rest(lock.begin() + 1, lock.end());
  for (size_t turn = 0; turn < rest.size(); ++turn) {
    if (find_escape(lanes, placement, rest).verdict == Escape::kImpossible) return false;
    std::rotate(rest.begin(), rest.begin() + 1, rest.end());
  }
  return true;
}

}  // namespace

std::vector<Lock> find_locks(const Lanes& lanes, const Placement& placement,
                             const std::vector<int>& suspects) {
  std::vector<Lock> locks;
  std::vector<int> locked;
  for (const int suspect : suspects) {
    if (contains(locked, suspect)) continue;
    std::optional<Lock> lock = lock_round(lanes, placement, suspect);
    // A robot that only queues behind a lock is no part of it.
    for (size_t i = 1; lock && i < lock->size(); ++i) {
      const std::optional<Lock> inner = lock_round(lanes, placement, (*lock)[i]);
      if (inner && inner->size() < lock->size()) lock = inner, i = 0;
    }
    if (!lock ||
        std::any_of(lock->begin(), lock->end(), [&](int r) { return contains(locked, r); }))
      continue;
    std::sort(lock->begin(), lock->end());
    for (size_t turn = 0; turn < lock->size() && !is_free_without_first(lanes, placement, *lock);
         ++turn)
      std::rotate(lock->begin(), lock->begin() + 1, lock->end());
    locked.insert(locked.end(), lock->begin(), lock->end());
    locks.push_back(std::move(*lock));
  }
  return locks;
}

}  // namespace ccbs::lifelong

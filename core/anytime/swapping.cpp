#include "anytime/swapping.hpp"

#include <queue>
#include <utility>

namespace ccbs::anytime {
namespace {

constexpr size_t kMostStates = 4000;
// Searches for one swap, each of which keeps off the vertices that could not be cleared so far.
constexpr int kMostAttempts = 6;

// Calls visit(arc) along the agent's quickest way home until it returns false. True if it got home.
template <typename Visit>
bool follow_way_home(const Graph& graph, const Agent& agent, VertexId from, Effort& effort,
                     Visit visit) {
  // Arcs of no length can lead in a circle, hence the limit.
  for (VertexId before = kNone, left = graph.vertex_count(); left > 0; --left) {
    effort.spend();
    const ArcId id = next_arc_home(graph, agent, from, before);
    if (id == kNone || !visit(id)) break;
    before = std::exchange(from, graph.arc(id).to);
  }
  return from == agent.goal;
}

}  // namespace

Swapping::Swapping(const Instance& instance, Configuration& configuration, Pushing& pushing,
                   Effort& effort, Random& random)
    : instance_(instance),
      graph_(*instance.graph),
      configuration_(configuration),
      pushing_(pushing),
      effort_(effort),
      random_(random) {}

bool Swapping::is_needed(int agent, ArcId id, int other) {
  const Agent& driver = instance_.agents[agent];
  VertexId before = graph_.arc(id).from;
  const bool single_lane =
      follow_way_home(graph_, driver, graph_.arc(id).to, effort_, [&](ArcId next) {
        const Arc& arc = graph_.arc(next);
        return !has_room_aside(other, std::exchange(before, arc.from), arc.from, arc.to);
      });
  const DistanceTable& others = *instance_.agents[other].time_to_goal;
  return single_lane && others[before] < others[driver.goal];
}

// Whether a lane branches off at the vertex that is not a dead end full of agents.
bool Swapping::has_room_aside(int other, VertexId before, VertexId vertex, VertexId after) const {
  for (ArcId id = graph_.first_out(vertex); id < graph_.first_out(vertex + 1); ++id) {
    VertexId from = vertex, to = graph_.arc(id).to;
    if (to == before || to == after || !configuration_.is_open(other, id)) continue;
    for (size_t left = instance_.agents.size(); left > 0; --left) {
      const ArcId first = graph_.first_out(to), degree = graph_.first_out(to + 1) - first;
      if (configuration_.occupant(to) == kNone || degree > 2) return true;
      if (degree < 2) break;
      from = std::exchange(to, graph_.arc(first + (graph_.arc(first).to == from)).to);
    }
  }
  return false;
}

bool Swapping::swap(int agent, int other) {
  pair_[0] = agent;
  pair_[1] = other;
  goal_matters_ = heads_back_from_goal(agent, other);
  crowded_.clear();
  const size_t moves_before = configuration_.moves().size();
  for (const int member : pair_) pushing_.pin(member);
  bool swapped = false;
  for (int attempt = 0; !swapped && attempt < kMostAttempts && search(); ++attempt) {
    swapped = drive_found_moves();
  }
  for (const int member : pair_) pushing_.unpin(member);
  if (!swapped) configuration_.undo_to(moves_before);
  return configuration_.moves().size() > moves_before;
}

// Whether `other`, if it were pushed as far as the agent's goal, would want to go back.
bool Swapping::heads_back_from_goal(int agent, int other) {
  const Agent& driver = instance_.agents[agent];
  VertexId before = configuration_.vertex_of(agent);
  follow_way_home(graph_, driver, before, effort_, [&](ArcId id) {
    before = graph_.arc(id).from;
    return true;
  });
  const DistanceTable& others = *instance_.agents[other].time_to_goal;
  return others[before] < others[driver.goal];
}

bool Swapping::is_swapped(const State& state) {
  const Agent& driver = instance_.agents[pair_[0]];
  const DistanceTable& to_goal = *driver.time_to_goal;
  if (to_goal[state.at[1]] < to_goal[state.at[0]]) return false;
  const auto misses_other = [&](ArcId id) {
    return !configuration_.hits(pair_[0], id, pair_[1], state.at[1]);
  };
  return follow_way_home(graph_, driver, state.at[0], effort_, misses_other) &&
         !(goal_matters_ && way_home_hits_goal(state.at[1]));
}

// Whether the second of the pair, going home from there, would hit the first at its goal.
bool Swapping::way_home_hits_goal(VertexId from) {
  const VertexId goal = instance_.agents[pair_[0]].goal;
  return !follow_way_home(graph_, instance_.agents[pair_[1]], from, effort_, [&](ArcId id) {
    return !configuration_.hits(pair_[1], id, pair_[0], goal);
  });
}

// Dijkstra's algorithm on the distance that the two drive, which it weighs up where they would
// have to push. Fills `found_`.
bool Swapping::search() {
  states_.assign(
      1, {{configuration_.vertex_of(pair_[0]), configuration_.vertex_of(pair_[1])}, kNone, {}});
  seen_.clear();
  std::priority_queue<std::pair<double, int32_t>> open;  // minus the distance, and the state
  for (open.emplace(0, 0); !open.empty() && seen_.size() < kMostStates;) {
    const auto [nearness, index] = open.top();
    open.pop();
    const State state = states_[index];
    if (!seen_.insert(static_cast<uint64_t>(state.at[0]) << 32 | state.at[1]).second) continue;
    if (is_swapped(state)) {
      found_.clear();
      for (int32_t i = index; i != 0; i = states_[i].parent) found_.push_back(states_[i].move);
      return true;
    }
    for (const int side : {0, 1}) {
      const int agent = pair_[side];
      const VertexId from = state.at[side];
      for (ArcId id = graph_.first_out(from); id < graph_.first_out(from + 1); ++id) {
        effort_.spend();
        const Arc& arc = graph_.arc(id);
        int pushed = 0;
        const auto stays = [&](int third) {
          if (third == pair_[1 - side]) return false;
          ++pushed;
          return pushing_.is_pinned(third);
        };
        if (!configuration_.is_open(agent, id) ||
            configuration_.hits(agent, id, pair_[1 - side], state.at[1 - side]) ||
            std::count(crowded_.begin(), crowded_.end(), arc.to) > 0 ||
            configuration_.find_blocker(agent, id, stays) != kNone) {
          continue;
        }
        State& next = states_.emplace_back(State{{state.at[0], state.at[1]}, index, {agent, id}});
        next.at[side] = arc.to;
        open.emplace(nearness - arc.length * (1 + pushed + random_.fraction() / 2),
                     states_.size() - 1);
      }
    }
  }
  return false;
}

bool Swapping::drive_found_moves() {
  std::vector<VertexId>& ahead = pushing_.to_keep_free;
  for (const OrderedMove& move : found_) ahead.push_back(graph_.arc(move.arc).to);
  for (; !found_.empty(); found_.pop_back(), ahead.pop_back()) {
    if (pushing_.drive(found_.back().agent, found_.back().arc)) continue;
    crowded_.push_back(ahead.back());
    ahead.clear();
    return false;
  }
  return true;
}

}  // namespace ccbs::anytime

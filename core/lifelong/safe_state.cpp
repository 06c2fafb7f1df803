#include "lifelong/safe_state.hpp"

#include <algorithm>

namespace ccbs::lifelong {

namespace {

// Nearly every safe placement is settled by the first attempt. The rest are for tight spots, where
// a robot has to leave its refuge for a while, or take one that is not the nearest.
constexpr int kAttempts = 40;
// Every so many attempts begin afresh, since settling one robot may have shut another in.
constexpr int kAttemptsPerStart = 4;
// The vertices that all attempts may look at together: this many, and more for each robot.
constexpr int64_t kWork = 20'000, kWorkPerRobot = 300;
// A robot that is pushed may land in the way again.
constexpr int kPushesPerRobot = 6;
// A random move ends at one of so many nearest vertices, or refuges.
constexpr size_t kNearVertices = 6, kNearRefuges = 3;

}  // namespace

std::vector<int> SafeStateSearch::robots_at_risk(const Placement& placement) {
  random_ = anytime::Random(0);
  work_left_ = kWork + kWorkPerRobot * placement.size();
  at_random_ = false;
  set_up(placement);
  std::vector<int> best = settle_all(), latest = best;
  at_random_ = true;
  for (int attempt = 0; attempt < kAttempts && !best.empty() && work_left_ > 0; ++attempt) {
    if (attempt % kAttemptsPerStart == 1) set_up(placement);
    for (size_t nudges = 1 + random_.below(3); nudges > 0; --nudges)
      nudge(latest[random_.below(latest.size())]);
    latest = settle_all();
    if (latest.size() < best.size()) best = latest;
  }
  return best;
}

std::vector<int> SafeStateSearch::settle_all() {
  const auto at_risk = [&](int robot) {
    return robots_[robot].parts->is_risky(robots_[robot].vertex);
  };
  std::vector<int> left;
  for (int robot = 0; robot < static_cast<int>(robots_.size()); ++robot) {
    if (at_risk(robot)) left.push_back(robot);
  }
  if (at_random_) random_.shuffle(left.begin(), left.end());
  for (size_t before = robots_.size() + 1; left.size() < before;) {
    before = left.size();
    for (const int robot : left) {
      tried_.assign(robots_.size(), false);
      if (at_risk(robot)) move_on(robot);
    }
    left.erase(std::remove_if(left.begin(), left.end(), [&](int robot) { return !at_risk(robot); }),
               left.end());
  }
  return left;
}

// To another vertex that is free of risk, after those in its way have done the same.
bool SafeStateSearch::move_on(int robot) {
  const OneWayParts& parts = *robots_[robot].parts;
  const auto suits = [&](VertexId vertex) { return parts.is_free_of_risk(vertex); };
  tried_[robot] = true;
  for (int pushes = 0; pushes <= kPushesPerRobot && work_left_ > 0; ++pushes) {
    std::vector<int> blockers;
    const size_t to_skip = at_random_ ? random_.below(kNearRefuges) : 0;
    if (const VertexId found = find_vertex(robot, to_skip, suits, blockers); found != kNone) {
      put(robot, found);
      tried_[robot] = false;
      return true;
    }
    if (at_random_) random_.shuffle(blockers.begin(), blockers.end());
    if (std::none_of(blockers.begin(), blockers.end(),
                     [&](int other) { return !tried_[other] && move_on(other); }))
      break;
  }
  return false;
}

// Moves the robot a little, or one of those that hem it in.
void SafeStateSearch::nudge(int robot) {
  const auto any = [](VertexId) { return true; };
  for (size_t turns = 1 + random_.below(4); turns > 0; --turns) {
    std::vector<int> blockers;
    const VertexId found = find_vertex(robot, random_.below(kNearVertices), any, blockers);
    if (found != kNone && (turns == 1 || blockers.empty())) return put(robot, found);
    if (blockers.empty()) return;
    robot = blockers[random_.below(blockers.size())];
  }
}

// The nearest that suits, after skipping some if there are so many. Not the robot's own.
template <typename Suits>
VertexId SafeStateSearch::find_vertex(int robot, size_t to_skip, Suits suits,
                                      std::vector<int>& blockers) {
  const Graph& graph = lanes_.graph();
  const StandingRobot& own = robots_[robot];
  reached_ = {own.vertex};
  is_reached_[own.vertex] = true;
  VertexId found = kNone;
  for (size_t next = 0; next < reached_.size() && work_left_-- > 0; ++next) {
    const VertexId here = reached_[next];
    if (next > 0 && suits(here)) {
      found = here;
      if (to_skip-- == 0) break;
    }
    for (ArcId id = graph.first_out(here); id < graph.first_out(here + 1); ++id) {
      const VertexId there = graph.arc(id).to;
      if (is_reached_[there] || !own.may_take(lanes_, id)) continue;
      bool is_clear = true;
      for (const auto [near, distance] : lanes_.nearby(lanes_.edge(id))) {
        if (!lanes_.is_vertex(near)) break;
        const int other = standing_[near];
        if (other == kNone || other == robot) continue;
        if (!own.is_blocked_by(robots_[other], lanes_, id, distance)) continue;
        is_clear = false;
        if (std::find(blockers.begin(), blockers.end(), other) == blockers.end())
          blockers.push_back(other);
      }
      if (!is_clear || standing_[there] != kNone) continue;
      is_reached_[there] = true;
      reached_.push_back(there);
    }
  }
  lanes_.clock().count(Work::kSafetyStep, reached_.size());
  for (const VertexId vertex : reached_) is_reached_[vertex] = false;
  return found;
}

void SafeStateSearch::put(int robot, VertexId vertex) {
  standing_[robots_[robot].vertex] = kNone;
  standing_[robots_[robot].vertex = vertex] = robot;
}

void SafeStateSearch::set_up(const Placement& placement) {
  lanes_.clock().count(Work::kRobotScanned, placement.size());
  standing_.resize(lanes_.graph().vertex_count(), kNone);
  is_reached_.resize(standing_.size());
  for (const StandingRobot& robot : robots_) standing_[robot.vertex] = kNone;
  robots_ = placement;
  for (size_t robot = 0; robot < robots_.size(); ++robot) standing_[robots_[robot].vertex] = robot;
}

}  // namespace ccbs::lifelong

#include "anytime/zone_search.hpp"

#include "model/scramble.hpp"

namespace ccbs::anytime {
namespace {

// Bounds this close (seconds) are the same but for rounding.
constexpr double kRounding = 1e-11;
constexpr size_t kMostBytes = 64 << 20;

}  // namespace

class ZoneSearch::Zone {
 public:
  explicit Zone(int clocks) : clocks_(clocks) { std::fill_n(bounds_, clocks * clocks, 0.0); }

  double* data() { return bounds_; }
  const double* data() const { return bounds_; }
  double& bound(int i, int j) { return bounds_[i * clocks_ + j]; }
  double bound(int i, int j) const { return bounds_[i * clocks_ + j]; }

  // Keeps the part in which clock i - clock j <= most. False if there is none.
  bool limit(int i, int j, double most) {
    if (most + bound(j, i) < -kRounding) return false;
    most = std::max(most, -bound(j, i));
    if (most >= bound(i, j)) return true;
    for (int a = 0; a < clocks_; ++a) {
      const double to_j = bound(a, i) + most;
      for (int b = 0; b < clocks_; ++b) {
        if (a != b) bound(a, b) = std::min(bound(a, b), to_j + bound(j, b));
      }
    }
    return true;
  }
  void reset(int clock) {
    for (int other = 0; other < clocks_; ++other) {
      bound(clock, other) = bound(0, other);
      bound(other, clock) = bound(other, 0);
    }
    bound(clock, clock) = 0;
  }
  // For a member that waits: its clock means nothing.
  void forget(int clock) {
    for (int other = 0; other < clocks_; ++other) {
      if (other != clock) bound(clock, other) = bound(other, clock) = kInfinity;
    }
  }
  void let_time_pass() {
    for (int clock = 1; clock < clocks_; ++clock) bound(clock, 0) = kInfinity;
  }

 private:
  int clocks_;
  double bounds_[(kMostMembers + 1) * (kMostMembers + 1)];
};

struct ZoneSearch::Candidate {
  Zone zone;
  int32_t parent;
  Activity doing[kMostMembers];
  double longest[kMostMembers];  // that each can have driven before something else must happen
};

ZoneSearch::ZoneSearch(const Instance& instance, std::vector<int> members, Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      effort_(effort),
      members_(std::move(members)),
      size_(members_.size()),
      zone_size_((size_ + 1) * (size_ + 1)) {
  for (const FixedLeg& leg : instance.fixed) {
    if (leg.is_parked()) parked_.push_back(leg);
  }
  effort_.spend(8 + instance.fixed.size() / 32);
  Candidate first{Zone(size_ + 1), kNone, {}, {}};
  for (int member = 0; member < size_; ++member) {
    first.doing[member] = agent(member).start;
    first.zone.forget(member + 1);
  }
  add(first);
}

ZoneSearch::Status ZoneSearch::step() {
  if (solution_ != kNone) return Status::kSolved;
  if (open_.empty()) return Status::kImpossible;
  if (bounds_.size() * sizeof(double) + states_.size() * 64 > kMostBytes) return Status::kTooLarge;
  const int32_t index = open_.top().second;
  open_.pop();
  effort_.spend();
  if (states_[index].superseded) return Status::kSearching;
  const Candidate state = load(index);
  for (int member = 0; member < size_; ++member) {
    const Activity doing = state.doing[member];
    if (doing < 0) {
      Candidate arrived = state;
      const Arc& arc = graph_.arc(~doing);
      if (!arrived.zone.limit(0, member + 1, -agent(member).duration(arc))) continue;
      arrived.zone.forget(member + 1);
      arrived.doing[member] = arc.to;
      separate(arrived, member, 0);
      continue;
    }
    for (ArcId id = graph_.first_out(doing); id < graph_.first_out(doing + 1); ++id) {
      if (!may_drive(member, id)) continue;
      Candidate departed = state;
      departed.zone.reset(member + 1);
      departed.doing[member] = ~id;
      separate(departed, member, 0);
    }
  }
  return Status::kSearching;
}

ZoneSearch::Candidate ZoneSearch::load(int32_t index) const {
  Candidate state{Zone(size_ + 1), index, {}, {}};
  std::copy_n(&bounds_[size_t(index) * zone_size_], zone_size_, state.zone.data());
  std::copy_n(&activities_[size_t(index) * size_], size_, state.doing);
  std::fill_n(state.longest, size_, kInfinity);
  return state;
}

bool ZoneSearch::may_drive(int member, ArcId id) const {
  const Agent& driver = agent(member);
  const Arc& arc = graph_.arc(id);
  if (!driver.may_use(id, arc) || (*driver.time_to_goal)[arc.to] == kInfinity) return false;
  const Segment lane = graph_.segment(id);
  effort_.spend(parked_.size() / 16);
  return std::none_of(parked_.begin(), parked_.end(), [&](const FixedLeg& leg) {
    const double reach = instance_.conflict_reach(driver.radius, leg.radius);
    return squared_distance(leg.motion.origin, lane.from, lane.to) < reach * reach;
  });
}

// The values of the driver's clock, less the other's if that drives too, at which they collide.
// An end is infinite if there is no safe side there.
Interval ZoneSearch::unsafe_differences(const Activity* doing, int driver, int other) const {
  const double own = agent(driver).radius, others = agent(other).radius;
  const double conflict = instance_.conflict_reach(own, others);
  const double reach = instance_.reach(own, others);
  const Motion move = instance_.motion(agent(driver), ~doing[driver]);
  if (doing[other] < 0) {
    const Motion second = instance_.motion(agent(other), ~doing[other]);
    if (unsafe_offsets(second, move, conflict).empty()) return {};
    return unsafe_offsets(second, move, reach);
  }
  const Vec point = graph_.position(doing[other]);
  if (chord(move, point, conflict).empty()) return {};
  const auto overlaps = [&](Vec end) {
    return dot(end - point, end - point) < conflict * conflict;
  };
  const Interval inside = chord(move, point, reach);
  return {overlaps(move.origin) ? -kInfinity : inside.begin,
          overlaps(move.destination()) ? kInfinity : inside.end};
}

// Cuts the zone into the parts that are on a safe side for every pair from `pair` on, and adds
// them. Of two that drive, the side was settled when the later one set out.
void ZoneSearch::separate(Candidate candidate, int mover, int pair) {
  effort_.spend(1 + size_ / 2);
  for (; pair < size_ * size_; ++pair) {
    const int driver = pair / size_, other = pair % size_;
    const bool both_drive = candidate.doing[other] < 0;
    if (driver == other || candidate.doing[driver] >= 0 || (both_drive && other != mover)) continue;
    const Interval unsafe = unsafe_differences(candidate.doing, driver, other);
    if (unsafe.empty()) continue;
    const int clock = driver + 1, from = both_drive ? other + 1 : 0;
    if (unsafe.end <= candidate.zone.bound(clock, from) + kRounding) {
      Candidate past = candidate;
      if (past.zone.limit(from, clock, -unsafe.end)) separate(past, mover, pair + 1);
    }
    if (!candidate.zone.limit(clock, from, unsafe.begin)) return;
    if (!both_drive) candidate.longest[driver] = std::min(candidate.longest[driver], unsafe.begin);
  }
  add(candidate);
}

void ZoneSearch::add(Candidate& candidate) {
  candidate.zone.let_time_pass();
  uint64_t hash = 0;
  double time_left = 0;
  int drivers = 0;
  bool home = true;
  for (int member = 0; member < size_; ++member) {
    const Activity doing = candidate.doing[member];
    const DistanceTable& to_goal = *agent(member).time_to_goal;
    hash = scramble(hash + static_cast<uint32_t>(doing) + 1);
    home &= doing == agent(member).goal;
    if (doing >= 0) {
      time_left += to_goal[doing];
      continue;
    }
    const Arc& arc = graph_.arc(~doing);
    ++drivers;
    time_left += (to_goal[arc.from] + to_goal[arc.to]) / 2;
    const double longest = std::min(candidate.longest[member], agent(member).duration(arc));
    if (!candidate.zone.limit(member + 1, 0, longest)) return;
  }

  const auto is_within = [this](const double* inner, const double* outer) {
    return std::equal(inner, inner + zone_size_, outer,
                      [](double a, double b) { return a <= b + kRounding; });
  };
  const double* zone = candidate.zone.data();
  int32_t& last = last_alike_.try_emplace(hash, kNone).first->second;
  for (int32_t* link = &last; *link != kNone;) {
    effort_.spend();
    State& known = states_[*link];
    if (std::equal(candidate.doing, candidate.doing + size_, &activities_[size_t(*link) * size_])) {
      const double* known_zone = &bounds_[size_t(*link) * zone_size_];
      if (is_within(zone, known_zone)) return;
      known.superseded = is_within(known_zone, zone);
    }
    if (known.superseded) {
      *link = known.next_alike;
    } else {
      link = &known.next_alike;
    }
  }
  states_.push_back({candidate.parent, last});
  last = states_.size() - 1;
  activities_.insert(activities_.end(), candidate.doing, candidate.doing + size_);
  bounds_.insert(bounds_.end(), zone, zone + zone_size_);
  // States with few drivers go first. They lead to the widest zones, which spare the others.
  open_.emplace(-std::max(drivers, 1) - time_left / (1 + time_left), last);
  if (home) solution_ = last;
}

// Each state on the path begins with one departure or arrival. The states' zones bound the
// differences between the times of those events, and Bellman-Ford finds the earliest that fit.
std::optional<std::vector<Route>> ZoneSearch::routes(double start) const {
  std::vector<int32_t> path;
  for (int32_t index = solution_; index != kNone; index = states_[index].parent) {
    path.push_back(index);
  }
  std::reverse(path.begin(), path.end());

  struct Precedence {
    size_t before, after;
    double least;
  };
  std::vector<Precedence> precedences;
  std::vector<std::vector<std::pair<ArcId, size_t>>> departures(size_);  // arcs and their events
  for (size_t event = 1; event < path.size(); ++event) {
    effort_.spend(zone_size_ / 4);
    const Candidate before = load(path[event - 1]), state = load(path[event]);
    precedences.push_back({event - 1, event, 0});
    for (int member = 0; member < size_; ++member) {
      const Activity was = before.doing[member], is = state.doing[member];
      if (was == is) continue;
      if (is < 0) {
        departures[member].emplace_back(~is, event);
      } else {
        const double duration = agent(member).duration(graph_.arc(~was));
        precedences.push_back({departures[member].back().second, event, duration});
      }
    }
    // A clock is the present less the time of its departure, and the state lasts from this event
    // to the next.
    for (int i = 0; i < size_; ++i) {
      if (state.doing[i] >= 0) continue;
      const size_t own = departures[i].back().second;
      precedences.push_back({own, event, -state.zone.bound(0, i + 1)});
      precedences.push_back({event + 1, own, -state.zone.bound(i + 1, 0)});
      for (int j = 0; j < size_; ++j) {
        if (j == i || state.doing[j] >= 0) continue;
        precedences.push_back({departures[j].back().second, own, -state.zone.bound(i + 1, j + 1)});
      }
    }
  }

  std::vector<double> times(path.size(), 0);
  for (size_t rounds = 0, changes = 1; changes > 0; ++rounds) {
    if (rounds > path.size() + 1) return std::nullopt;
    effort_.spend(1 + precedences.size() / 32);
    changes = 0;
    for (const auto& [before, after, least] : precedences) {
      if (times[before] + least <= times[after] + 10 * kRounding) continue;
      times[after] = times[before] + least;
      ++changes;
    }
  }
  std::vector<Route> routes(size_);
  for (int member = 0; member < size_; ++member) {
    for (const auto& [arc, event] : departures[member]) {
      routes[member].push_back({arc, start + times[event]});
    }
  }
  return routes;
}

}  // namespace ccbs::anytime

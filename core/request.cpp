#include "request.hpp"

#include <deque>
#include <optional>
#include <thread>
#include <utility>

#include "anytime/anytime_search.hpp"
#include "anytime/configuration.hpp"
#include "ccbs/optimal_search.hpp"

namespace ccbs {
namespace {

// An anytime search and its count of work.
struct AnytimeWorker {
  AnytimeWorker(const Instance& instance, Incumbent& incumbent, const Deadline& deadline,
                uint64_t seed, AnytimeSearch::Role role)
      : effort(deadline), search(instance, incumbent, effort, seed, role) {}

  Effort effort;
  AnytimeSearch search;
};

// No proof is in sight where the plan is above the bound by so many agents' whole trips.
constexpr double kTripsBeyondProof = 2;

// The share of an anytime search's work that it had done when the best plan last improved.
class Freshness {
 public:
  double operator()(double cost, uint64_t spent) {
    if (cost < cost_ - kCostTolerance) {
      cost_ = cost;
      spent_at_gain_ = spent;
    }
    return (spent_at_gain_ + 1.0) / (spent + 1.0);
  }

 private:
  double cost_ = kInfinity;
  uint64_t spent_at_gain_ = 0;
};

// On a shared thread, the anytime search's work for each unit of the optimal search's. It falls as
// the anytime search stops finding better plans, so that it hardly delays a proof.
class AnytimeShare {
 public:
  AnytimeShare(const Incumbent& incumbent, size_t agents, int threads)
      : incumbent_(incumbent), agents_(agents), scale_(1.0 / (threads * threads)) {}

  double operator()(uint64_t spent) {
    constexpr double kMost = 4, kLeast = 0.05, kGapWorthProving = 0.02;
    constexpr double kTripsBeyondHope = 20, kBeyondProof = 32;
    constexpr size_t kLargeFleet = 200;
    const double cost = incumbent_.cost();
    if (cost == kInfinity) return agents_ >= kLargeFleet ? kBeyondProof : 2 * kMost * scale_;
    const double freshness = freshness_(cost, spent);
    const double gap = cost / incumbent_.bound() - 1;
    // A large fleet goes for seconds without a gain, while prioritized planning is under way.
    if (gap * agents_ > kTripsBeyondHope) return kBeyondProof;
    const double most = gap * agents_ > kTripsBeyondProof ? kBeyondProof
                        : gap > kGapWorthProving          ? kMost * scale_
                                                          : scale_;
    return std::max(kLeast * scale_, most * freshness * freshness);
  }

 private:
  const Incumbent& incumbent_;
  const size_t agents_;
  const double scale_;  // with threads to spare, it needs less of this one
  Freshness freshness_;
};

// The same for the helper's thread, which the anytime search keeps until its plans are near the
// bound and have stopped improving.
class ShareBesideHelper {
 public:
  ShareBesideHelper(const Incumbent& incumbent, size_t agents)
      : incumbent_(incumbent), agents_(agents) {}

  double operator()(uint64_t spent) {
    constexpr double kMost = 16, kLeast = 0.1;
    const double cost = incumbent_.cost(), freshness = freshness_(cost, spent);
    const bool in_sight = (cost / incumbent_.bound() - 1) * agents_ <= kTripsBeyondProof;
    return in_sight ? std::max(kLeast, kMost * freshness * freshness) : kMost;
  }

 private:
  const Incumbent& incumbent_;
  const size_t agents_;
  Freshness freshness_;
};

// In optimal mode, the work after which the helper starts: about 5 ms.
constexpr uint64_t kWorthHelping = 50'000;

// In optimal mode, a small fleet whose proof takes some time is checked for having a plan at all,
// since CCBS seldom ends where there is none.
double feasibility_share(size_t agents, uint64_t optimal_spent) {
  constexpr size_t kMostAgents = 32;
  constexpr uint64_t kHeadStart = 20'000;
  return agents <= kMostAgents && optimal_spent > kHeadStart ? 0.5 : 0;
}

// Roughly how many moves the agent needs with no traffic.
size_t moves_alone(const Graph& graph, const Agent& agent) {
  // Arcs of no length can lead in a circle, hence the limit.
  VertexId count = 0;
  for (VertexId at = agent.start, before = kNone; count < graph.vertex_count(); ++count) {
    const ArcId id = anytime::next_arc_home(graph, agent, at, before);
    if (id == kNone) break;
    before = std::exchange(at, graph.arc(id).to);
  }
  return count;
}

}  // namespace

// Held until the caller has its answer, since freeing a large tree takes time.
struct Request::Searches {
  std::deque<AnytimeWorker> workers;  // the first shares the optimal search's thread
  std::vector<std::thread> threads;
  bool first_worker_failed = false;
  std::optional<Effort> effort;
  optimal::Teamwork teamwork;
  std::optional<optimal::OptimalSearch> optimal;
  std::optional<Effort> helpers_effort;
  std::optional<optimal::OptimalSearch> helper;
};

Request::Request(Instance instance, std::shared_ptr<DistanceCache> cache,
                 const RequestSettings& settings)
    : instance_(std::move(instance)),
      cache_(std::move(cache)),
      settings_(settings),
      deadline_(settings.time_limit),
      incumbent_(instance_, deadline_, settings.anytime ? settings.gap : 0) {}

void Request::start() {
  std::thread([self = shared_from_this()] { self->run(); }).detach();
}

bool Request::wait(double seconds) {
  std::unique_lock lock(mutex_);
  return ended_signal_.wait_for(lock, std::chrono::duration<double>(seconds),
                                [this] { return ended_; });
}

template <typename Work>
bool Request::guarded(Work work) {
  try {
    work();
    return true;
  } catch (const Interrupted&) {
  } catch (const std::exception& error) {
    const std::lock_guard lock(mutex_);
    fault_ = error.what();
  }
  return false;
}

void Request::run() {
  Searches searches;
  guarded([&] {
    if (!prepare()) return;
    start_workers(searches);
    const bool ended = guarded([&] { prove(searches); });
    // Plans go on improving where the optimal search has run out of memory, or has failed, or has
    // ended with a plan that breaks a zone.
    const bool refused =
        instance_.zones && outcome_.ending == Ending::kStopped && !incumbent_.proved();
    if (!settings_.anytime || (ended && !refused && outcome_.ending != Ending::kMemoryLimit))
      return;
    while (!searches.first_worker_failed) step_first_worker(searches);
  });
  deadline_.stop();
  for (std::thread& thread : searches.threads) thread.join();
  if (!fault_.empty()) {
    outcome_ = {Ending::kFault, {}, fault_};
  } else if (searches.optimal && outcome_.culprits.empty()) {
    outcome_.culprits = searches.optimal->most_in_conflict();
  }
  const std::lock_guard lock(mutex_);
  ended_ = true;
  ended_signal_.notify_all();
}

void Request::start_workers(Searches& searches) {
  using Role = AnytimeSearch::Role;
  for (int i = 0; i < (settings_.anytime ? settings_.threads : 1); ++i) {
    const Role role = !settings_.anytime       ? Role::kFeasibilityOnly
                      : settings_.threads == 1 ? Role::kOnlyThread
                      : i == 0                 ? Role::kLacamFirst
                                               : Role::kPrioritiesFirst;
    searches.workers.emplace_back(instance_, incumbent_, deadline_, settings_.seed + i, role);
  }
  for (size_t i = 1; i < searches.workers.size(); ++i) {
    searches.threads.emplace_back([this, &searches, i] {
      guarded([&] {
        if (i == 1) improve_or_help(searches);
        while (true) searches.workers[i].search.step();
      });
    });
  }
}

// The second thread in anytime mode, until the helper has ended.
void Request::improve_or_help(Searches& searches) {
  AnytimeWorker& worker = searches.workers[1];
  ShareBesideHelper share(incumbent_, instance_.agents.size());
  while (share(worker.effort.spent()) > 1) worker.search.step();
  uint64_t counted = 0;
  double owed = worker.effort.spent();
  help_to_prove(searches, [&] {
    const uint64_t spent = searches.helpers_effort->spent();
    owed += (spent - std::exchange(counted, spent)) * share(worker.effort.spent());
    while (worker.effort.spent() < owed) worker.search.step();
  });
}

// Runs a second optimal search. Its plan, bounds and cores count, but only the main search says
// that there is no plan, so that the robots which are named don't depend on a race.
void Request::help_to_prove(Searches& searches, std::function<void()> give_way) {
  optimal::Settings settings = settings_.optimal;
  settings.is_helper = true;
  Effort& effort = searches.helpers_effort.emplace(deadline_, std::move(give_way));
  searches.helper.emplace(instance_, incumbent_, effort, settings, &searches.teamwork);
  if (searches.helper->run().ending == Ending::kMemoryLimit) searches.helper.reset();
}

void Request::step_first_worker(Searches& searches) {
  AnytimeSearch& search = searches.workers[0].search;
  searches.first_worker_failed = true;  // A search that throws can't be resumed.
  search.step();
  if (!search.infeasible_group().empty()) {
    outcome_ = {Ending::kNoPlan, search.infeasible_group(), ""};
    throw Interrupted{};
  }
  searches.first_worker_failed = false;
}

// False if there is nothing left to search for.
bool Request::prepare() {
  fill_distance_tables(instance_, *cache_, deadline_, settings_.threads);
  double bound = 0;
  for (size_t i = 0; i < instance_.agents.size(); ++i) {
    const double cost = instance_.agents[i].least_cost();
    bound = instance_.combine(bound, cost);
    if (cost == kInfinity) outcome_.culprits.push_back(i);
  }
  if (bound == kInfinity) {
    outcome_.ending = Ending::kUnreachable;
    return false;
  }
  incumbent_.raise_bound(bound);
  // The caller keeps back time to verify a plan, and must know how much before one is found.
  size_t moves = 0;
  const size_t stride = 1 + instance_.agents.size() / 128;
  for (size_t i = 0; i < instance_.agents.size(); i += stride) {
    moves += stride * moves_alone(*instance_.graph, instance_.agents[i]);
  }
  incumbent_.expect_moves(moves);
  if (instance_.agents.empty()) incumbent_.offer({});
  return !instance_.agents.empty();
}

void Request::prove(Searches& searches) {
  const size_t agents = instance_.agents.size();
  const auto give_way = [this, &searches, agents, counted = uint64_t{0}, owed = 0.0,
                         share = AnytimeShare(incumbent_, agents, settings_.threads)]() mutable {
    const AnytimeWorker& worker = searches.workers[0];
    const uint64_t spent = searches.effort->spent();
    owed += (spent - counted) *
            (settings_.anytime ? share(worker.effort.spent()) : feasibility_share(agents, spent));
    counted = spent;
    // An easy request needs no helper, and so always gets the same plan.
    if (!settings_.anytime && settings_.threads > 1 && searches.threads.empty() &&
        spent > kWorthHelping) {
      searches.threads.emplace_back(
          [this, &searches] { guarded([&] { help_to_prove(searches, {}); }); });
    }
    while (worker.effort.spent() < owed && !worker.search.finished()) step_first_worker(searches);
  };
  searches.effort.emplace(deadline_, give_way);
  searches.optimal.emplace(instance_, incumbent_, *searches.effort, settings_.optimal,
                           settings_.threads > 1 ? &searches.teamwork : nullptr);
  outcome_ = searches.optimal->run();
}

}  // namespace ccbs

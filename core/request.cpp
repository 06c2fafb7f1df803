#include "request.hpp"

#include <deque>
#include <optional>
#include <thread>

#include "anytime/anytime_search.hpp"
#include "ccbs/optimal_search.hpp"

namespace ccbs {
namespace {

// An anytime search and its count of work. It is built on first use, on the thread that runs it.
class AnytimeWorker {
 public:
  AnytimeWorker(const Instance& instance, Incumbent& incumbent, const Deadline& deadline,
                uint64_t seed)
      : instance_(instance), incumbent_(incumbent), effort_(deadline), seed_(seed) {}

  void step() {
    if (!search_) search_.emplace(instance_, incumbent_, effort_, seed_);
    effort_.spend();
    search_->step();
  }
  [[noreturn]] void run() {
    while (true) step();
  }
  uint64_t spent() const { return effort_.spent(); }

 private:
  const Instance& instance_;
  Incumbent& incumbent_;
  Effort effort_;
  const uint64_t seed_;
  std::optional<AnytimeSearch> search_;
};

// On a shared thread, the anytime search's work for each unit of the optimal search's. It falls as
// the anytime search stops finding better plans, so that it hardly delays a proof.
class AnytimeShare {
 public:
  double operator()(const Incumbent& incumbent, uint64_t spent) {
    constexpr double kWithoutPlan = 8, kMost = 4, kLeast = 0.05, kGapWorthProving = 0.02;
    const double cost = incumbent.cost();
    if (cost == kInfinity) return kWithoutPlan;
    if (cost < cost_ - kCostTolerance) {
      cost_ = cost;
      spent_at_gain_ = spent;
    }
    const double freshness = (spent_at_gain_ + 1.0) / (spent + 1.0);
    const double most = cost <= incumbent.bound() * (1 + kGapWorthProving) ? 1 : kMost;
    return std::max(kLeast, most * freshness * freshness);
  }

 private:
  double cost_ = kInfinity;
  uint64_t spent_at_gain_ = 0;
};

// Roughly how many moves the agent needs with no traffic.
size_t moves_alone(const Graph& graph, const Agent& agent) {
  const DistanceTable& to_goal = *agent.time_to_goal;
  for (size_t count = 0, vertex = agent.start;; ++count) {
    const auto leads_on = [&](const Arc& arc) {
      return to_goal[arc.to] < to_goal[vertex] &&
             to_goal[arc.to] + agent.duration(arc) <= to_goal[vertex] + kCostTolerance;
    };
    ArcId id = graph.first_out(vertex);
    while (id < graph.first_out(vertex + 1) && !leads_on(graph.arc(id))) ++id;
    if (id == graph.first_out(vertex + 1)) return count;
    vertex = graph.arc(id).to;
  }
}

}  // namespace

// Held until the caller has its answer, since freeing a large tree takes time.
struct Request::Searches {
  std::deque<AnytimeWorker> workers;  // the first shares the optimal search's thread
  std::vector<std::thread> threads;
  std::optional<Effort> effort;
  std::optional<optimal::OptimalSearch> optimal;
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
void Request::guarded(Work work) {
  try {
    work();
  } catch (const Interrupted&) {
  } catch (const std::exception& error) {
    const std::lock_guard lock(mutex_);
    fault_ = error.what();
  }
  deadline_.stop();
}

void Request::run() {
  Searches searches;
  guarded([&] {
    if (!prepare()) return;
    for (int i = 0; settings_.anytime && i < settings_.threads; ++i) {
      AnytimeWorker& worker =
          searches.workers.emplace_back(instance_, incumbent_, deadline_, settings_.seed + i);
      if (i > 0) searches.threads.emplace_back([&] { guarded([&] { worker.run(); }); });
    }
    prove(searches);
    if (settings_.anytime && outcome_.ending == Ending::kMemoryLimit) searches.workers[0].run();
  });
  for (std::thread& thread : searches.threads) thread.join();
  if (searches.optimal && outcome_.culprits.empty()) {
    outcome_.culprits = searches.optimal->most_in_conflict();
  }
  if (!fault_.empty()) outcome_ = {Ending::kFault, {}, fault_};
  const std::lock_guard lock(mutex_);
  ended_ = true;
  ended_signal_.notify_all();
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
  for (const Agent& agent : instance_.agents) moves += moves_alone(*instance_.graph, agent);
  incumbent_.expect_moves(moves);
  if (instance_.agents.empty()) incumbent_.offer({});
  return !instance_.agents.empty();
}

void Request::prove(Searches& searches) {
  // With threads to spare, the anytime search needs less of this one.
  const double scale = 1.0 / (settings_.threads * settings_.threads);
  const auto give_way = [this, &searches, scale, share = AnytimeShare(), counted = uint64_t{0},
                         owed = 0.0]() mutable {
    if (searches.workers.empty()) return;
    AnytimeWorker& worker = searches.workers[0];
    owed += (searches.effort->spent() - counted) * share(incumbent_, worker.spent()) * scale;
    counted = searches.effort->spent();
    while (worker.spent() < owed) worker.step();
  };
  searches.effort.emplace(deadline_, give_way);
  searches.optimal.emplace(instance_, incumbent_, *searches.effort, settings_.optimal);
  outcome_ = searches.optimal->run();
}

}  // namespace ccbs

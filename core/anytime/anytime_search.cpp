#include "anytime/anytime_search.hpp"

#include <optional>

#include "anytime/first_plan.hpp"
#include "anytime/lns.hpp"
#include "anytime/merging.hpp"

namespace ccbs {

using namespace anytime;

struct AnytimeSearch::State {
  const Instance& instance;
  Incumbent& incumbent;
  Effort& effort;
  const uint64_t seed;
  // Made by the first step, so that a request which needs none pays nothing.
  std::optional<Workspace> work{};
  std::optional<FirstPlan> first_plan{};
  std::optional<Lns> lns{};
  double best_known = kInfinity;  // the cheapest plan that was offered or adopted
  uint64_t next_exchange = 0;

  void step() {
    if (!work) first_plan.emplace(work.emplace(instance, effort, seed));
    if (lns) {
      lns->step();
    } else if (first_plan->step()) {
      begin_improving();
    }
    incumbent.sipp_calls += work->sipp.take_calls();
    if (effort.spent() >= next_exchange) exchange();
  }

  void begin_improving() {
    first_plan.reset();
    if (!lns) lns.emplace(*work);
    lns->read_plan();
  }

  double cost() const { return lns ? lns->cost() : kInfinity; }

  // Takes in what others found, and offers the result if it is the best. Both copy the plan, so the
  // next exchange waits until that cost is small beside the work done.
  void exchange() {
    const double shared = incumbent.cost();
    const bool news = shared < best_known - kCostTolerance;
    if (news) {
      if (lns) {
        merge_plan(*work, incumbent.routes());
      } else {
        adopt_plan(*work, incumbent.routes());
      }
      begin_improving();
      best_known = shared;
    }
    const bool better = cost() < best_known;
    if (better) {
      incumbent.offer(work->routes);
      best_known = cost();
    }
    if (news || better) next_exchange = effort.spent() + incumbent.move_count();
  }
};

AnytimeSearch::AnytimeSearch(const Instance& instance, Incumbent& incumbent, Effort& effort,
                             uint64_t seed)
    : state_(new State{instance, incumbent, effort, seed}) {}

AnytimeSearch::~AnytimeSearch() = default;

void AnytimeSearch::step() { state_->step(); }

}  // namespace ccbs

#include "anytime/exhaustive_search.hpp"

namespace ccbs::anytime {

void ExhaustiveSearch::begin_group(const std::vector<int>& stuck) {
  const size_t most = std::min<size_t>(instance_.agents.size(), ZoneSearch::kMostMembers);
  // Each further member multiplies the work, so several groups of one size are tried first.
  if (++draws_ > 3 * size_) {
    size_ = size_ < most ? size_ + 1 : 1;
    draws_ = 0;
  }
  std::vector<int> group = draw_group(stuck, size_);
  if (settled_.count(group)) return;
  search_.emplace(instance_, std::move(group), effort_);
  steps_ = 0;
}

// One that is stuck, and those whose starts or goals are nearest to its own. Chance has a say in
// who is near, so that the groups vary.
std::vector<int> ExhaustiveSearch::draw_group(const std::vector<int>& stuck, size_t size) {
  const int count = instance_.agents.size();
  effort_.spend(8 + count);
  const int first = stuck.empty() ? random_.below(count) : stuck[random_.below(stuck.size())];
  const Agent& centre = instance_.agents[first];
  const auto distance = [this](VertexId a, VertexId b) {
    return norm(instance_.graph->position(a) - instance_.graph->position(b));
  };
  std::vector<std::pair<double, int>> by_distance;
  for (int index = 0; index < count; ++index) {
    const Agent& other = instance_.agents[index];
    const double apart =
        std::min(distance(centre.start, other.start), distance(centre.goal, other.goal));
    by_distance.emplace_back(apart * (0.25 + random_.fraction()), index);
  }
  std::partial_sort(by_distance.begin(), by_distance.begin() + size, by_distance.end());
  std::vector<int> group;
  for (size_t place = 0; place < size; ++place) group.push_back(by_distance[place].second);
  std::sort(group.begin(), group.end());
  return group;
}

std::optional<ExhaustiveSearch::Verdict> ExhaustiveSearch::step() {
  using Status = ZoneSearch::Status;
  if (!search_) return std::nullopt;
  const Status status = search_->step();
  if (status == Status::kSearching && ++steps_ < step_limit_) return std::nullopt;
  const std::vector<int> group = search_->members();
  Verdict verdict;
  if (status == Status::kImpossible) verdict.infeasible_group = group;
  if (status == Status::kSolved && group.size() == instance_.agents.size() &&
      std::all_of(instance_.fixed.begin(), instance_.fixed.end(),
                  std::mem_fn(&FixedLeg::is_parked))) {
    double ready = 0;
    for (const Agent& agent : instance_.agents) ready = std::max(ready, agent.start_time);
    verdict.plan = search_->routes(ready);
  }
  search_.reset();
  if (status == Status::kSearching) {
    step_limit_ *= 2;
  } else {
    constexpr size_t kMostRemembered = 100'000;
    if (settled_.size() < kMostRemembered) settled_.insert(group);
  }
  return verdict;
}

}  // namespace ccbs::anytime

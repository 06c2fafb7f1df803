#include "ccbs/speedups/core_guided/hitting_set.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

namespace ccbs::optimal {
namespace {

// Costs this close are one: constraints are shifted by instants.
constexpr double kSameCost = kCostTolerance / 10;

bool implies(const Core& strong, const Core& weak) {
  return std::all_of(strong.begin(), strong.end(), [&](MinimumCost x) {
    return std::any_of(weak.begin(), weak.end(), [x](MinimumCost y) {
      return x.agent == y.agent && x.cost >= y.cost - kSameCost;
    });
  });
}

}  // namespace

HittingSet::HittingSet(const std::vector<double>& least, Effort& effort)
    : least_(least),
      effort_(effort),
      costs_(least),
      changed_(least.size()),
      ranges_(least.size()),
      part_of_(least.size()),
      seen_(least.size()) {}

double HittingSet::sum() const { return std::accumulate(costs_.begin(), costs_.end(), 0.0); }

void HittingSet::add(const Core& core, uint64_t effort_limit) {
  const auto implied = [&](const Core& known) {
    if (!implies(core, known)) return false;
    for (const MinimumCost& each : known) changed_[each.agent] = true;
    return true;
  };
  cores_.erase(std::remove_if(cores_.begin(), cores_.end(), implied), cores_.end());
  cores_.push_back(core);
  const auto cheapest = std::min_element(core.begin(), core.end(), [this](auto x, auto y) {
    return x.cost - costs_[x.agent] < y.cost - costs_[y.agent];
  });
  if (cheapest->cost <= costs_[cheapest->agent]) return;  // It was proved for other limits.
  costs_[cheapest->agent] = cheapest->cost;

  // The agents that share the most cores with the new one's are chosen anew, and the rest stay.
  std::vector<double> closeness(costs_.size());
  std::vector<bool> inside(costs_.size());
  for (const MinimumCost& each : core) changed_[each.agent] = inside[each.agent] = true;
  for (const Core& other : cores_) {
    double shared = 0;
    for (const MinimumCost& each : other) shared += inside[each.agent];
    for (const MinimumCost& each : other)
      closeness[each.agent] += shared / (other.size() * other.size());
  }
  std::vector<int> agents;
  for (size_t agent = 0; agent < costs_.size(); ++agent) {
    if (inside[agent]) closeness[agent] = kInfinity;
    if (closeness[agent] > 0) agents.push_back(agent);
  }
  std::stable_sort(agents.begin(), agents.end(),
                   [&](int a, int b) { return closeness[a] > closeness[b]; });
  constexpr size_t kNeighbourhood = 8;
  agents.resize(std::min(agents.size(), kNeighbourhood));
  improve(agents, effort_limit);
}

double HittingSet::minimise(uint64_t effort_limit) {
  std::iota(part_of_.begin(), part_of_.end(), 0);
  for (const Core& core : cores_) {
    for (const MinimumCost& each : core) part_of_[root_of(each.agent)] = root_of(core[0].agent);
  }
  std::vector<std::vector<int>> parts(costs_.size());
  for (size_t agent = 0; agent < costs_.size(); ++agent) parts[root_of(agent)].push_back(agent);
  double bound = 0;
  for (const std::vector<int>& part : parts) {
    const bool changed =
        std::any_of(part.begin(), part.end(), [this](int a) { return changed_[a]; });
    const double unproved = changed ? improve(part, effort_limit) : 0;
    for (const int agent : part) {
      bound += costs_[agent];
      changed_[agent] = unproved > 0;
    }
    bound -= unproved;
  }
  return bound;
}

// Gives these agents the costs of the least sum, while the others keep theirs. If the effort runs
// out first, it returns how much lower the least sum may be; else 0.
double HittingSet::improve(const std::vector<int>& agents, uint64_t effort_limit) {
  give_up_at_ = effort_.spent() + effort_limit;
  double rise = 0;
  for (const int agent : agents) rise += costs_[agent] - least_[agent];
  const CoreList cores = encode(agents);
  std::vector<Option> chosen;
  if (const double lower = search(cores, rise - kSameCost, chosen); lower < kInfinity) {
    rise = lower;
    for (const int agent : agents) costs_[agent] = least_[agent];
    for (const auto& [agent, step] : chosen)
      costs_[agent] = std::max(costs_[agent], step_costs_[step]);
  }
  return effort_.spent() > give_up_at_ ? std::max(0.0, rise - lower_bound(cores)) : 0;
}

// The cores that only these agents can hit, tightest first, in terms of steps.
HittingSet::CoreList HittingSet::encode(const std::vector<int>& agents) {
  const uint64_t free = ++round_;
  for (const int agent : agents) seen_[agent] = free;
  struct Entry {
    MinimumCost minimum;
    size_t slot;
  };
  std::vector<Entry> entries;
  std::vector<size_t> ends;
  for (const Core& core : cores_) {
    const auto hits = [&](MinimumCost x) {
      return x.cost <= (seen_[x.agent] == free ? least_ : costs_)[x.agent] + kSameCost;
    };
    if (std::any_of(core.begin(), core.end(), hits)) continue;
    for (const MinimumCost& each : core) {
      if (seen_[each.agent] == free) entries.push_back({each, entries.size()});
    }
    ends.push_back(entries.size());
  }
  effort_.spend(1 + cores_.size() / 8 + entries.size() / 2);
  std::sort(entries.begin(), entries.end(), [](const Entry& x, const Entry& y) {
    return std::pair(x.minimum.agent, x.minimum.cost) < std::pair(y.minimum.agent, y.minimum.cost);
  });
  options_.resize(entries.size());
  step_costs_.clear();
  int current = kNone;
  for (const auto& [minimum, slot] : entries) {
    if (minimum.agent != current) {
      current = minimum.agent;
      ranges_[current].low = step_costs_.size();
      step_costs_.push_back(least_[current]);
    }
    if (minimum.cost > step_costs_.back() + kSameCost / 2) step_costs_.push_back(minimum.cost);
    ranges_[current].high = step_costs_.size() - 1;
    options_[slot] = {current, ranges_[current].high};
  }
  unpaid_.resize(step_costs_.size());
  std::vector<std::pair<double, Options>> rated;
  for (size_t i = 0; i < ends.size(); ++i) {
    const Options core{options_.data() + (i ? ends[i - 1] : 0), options_.data() + ends[i]};
    rated.emplace_back(tightness(core), core);
  }
  std::stable_sort(rated.begin(), rated.end(), [](auto& x, auto& y) { return x.first > y.first; });
  CoreList cores;
  for (const auto& [rating, core] : rated) cores.push_back(core);
  return cores;
}

// High for a core with few options, all of them dear.
double HittingSet::tightness(Options core) const {
  double least = kInfinity, count = 0;
  for (const Option option : core) {
    if (!open(option)) continue;
    least = std::min(least, step_costs_[option.step] - step_costs_[ranges_[option.agent].low]);
    ++count;
  }
  return least / (count * count);
}

// Branch and bound. Returns the least rise in cost that hits the cores, and adds its steps to
// `chosen`. If that is not under `budget`, it returns infinity and adds nothing.
double HittingSet::search(const CoreList& given, double budget, std::vector<Option>& chosen) {
  if (effort_.spent() > give_up_at_) return kInfinity;
  const size_t trail_size = trail_.size(), chosen_size = chosen.size();
  CoreList cores = given;
  double rise = 0;
  while (true) {
    const double slack = propagate(cores, rise, chosen) ? budget - rise - lower_bound(cores) : 0;
    if (slack <= 0) {
      rise = kInfinity;
    } else if (!cores.empty()) {
      if (drop_dear_steps(slack)) continue;
      rise += search_parts(cores, budget - rise, chosen);
    }
    break;
  }
  undo_to(trail_size);
  if (rise == kInfinity) chosen.resize(chosen_size);
  return rise;
}

double HittingSet::search_parts(const CoreList& cores, double budget, std::vector<Option>& chosen) {
  const std::vector<CoreList> parts = independent_parts(cores);
  if (parts.empty()) return branch(cores, budget, chosen);
  std::vector<double> bounds;
  for (const CoreList& part : parts) bounds.push_back(lower_bound(part));
  double rise = 0, later = std::accumulate(bounds.begin(), bounds.end(), 0.0);
  for (size_t i = 0; i < parts.size() && rise < kInfinity; ++i) {
    later -= bounds[i];
    rise += search(parts[i], budget - rise - later, chosen);
  }
  return rise;
}

// Tries each way to hit one core. Each try excludes the earlier ones.
double HittingSet::branch(const CoreList& cores, double budget, std::vector<Option>& chosen) {
  Options core = cores[0];
  double tightest = -1;
  for (const Options& each : cores) {
    if (const double rating = tightness(each); rating > tightest)
      std::tie(core, tightest) = std::pair(each, rating);
  }
  std::vector<std::pair<double, Option>> tries;
  for (const Option option : core) {
    if (open(option)) tries.emplace_back(unpaid(option), option);
  }
  std::stable_sort(tries.begin(), tries.end(), [](auto& x, auto& y) { return x.first < y.first; });
  double least = kInfinity;
  std::vector<Option> best, steps;
  for (const auto& [rank, option] : tries) {
    const Range range = ranges_[option.agent];
    const double price = step_costs_[option.step] - step_costs_[range.low];
    narrow(option.agent, {option.step, range.high});
    steps = {option};
    if (const double rise = price + search(cores, budget - price, steps); rise < kInfinity) {
      least = rise;
      budget = rise - kSameCost;
      best = steps;
    }
    narrow(option.agent, {range.low, option.step - 1});
  }
  chosen.insert(chosen.end(), best.begin(), best.end());
  return least;
}

// Drops the cores that are hit, and hits those that have one option left. False if one has none.
bool HittingSet::propagate(CoreList& cores, double& spent, std::vector<Option>& chosen) {
  for (bool again = true; again;) {
    again = false;
    effort_.spend(1 + cores.size() / 8);
    size_t kept = 0;
    for (const Options& core : cores) {
      int count = 0;
      bool hit = false;
      Option last{};
      for (const Option option : core) {
        hit |= option.step <= ranges_[option.agent].low;
        if (open(option)) ++count, last = option;
      }
      if (hit) continue;
      if (count == 0) return false;
      if (count > 1) {
        cores[kept++] = core;
        continue;
      }
      const Range range = ranges_[last.agent];
      spent += step_costs_[last.step] - step_costs_[range.low];
      narrow(last.agent, {last.step, range.high});
      chosen.push_back(last);
      again = true;
    }
    cores.resize(kept);
  }
  return true;
}

// Charges each core the most that all its options have yet to pay for, and marks that as paid in
// each of them. Any answer takes one option of each core, and no rise in cost is charged twice.
double HittingSet::lower_bound(const CoreList& cores) {
  effort_.spend(1 + cores.size() / 2);
  ++round_;
  involved_.clear();
  double total = 0;
  for (const Options& core : cores) {
    double charge = kInfinity;
    for (const Option option : core) {
      if (!open(option)) continue;
      if (std::exchange(seen_[option.agent], round_) != round_) {
        involved_.push_back(option.agent);
        const auto [low, high] = ranges_[option.agent];
        for (int s = low + 1; s <= high; ++s) unpaid_[s] = step_costs_[s] - step_costs_[s - 1];
      }
      if (charge > 0) charge = std::min(charge, unpaid(option));
    }
    if (charge <= 0) continue;
    total += charge;
    for (const Option option : core) {
      if (!open(option)) continue;
      // From the top, since more cores can use the lower steps.
      double left = charge;
      for (int s = option.step; left > 0 && s > ranges_[option.agent].low; --s) {
        const double paid = std::min(left, unpaid_[s]);
        unpaid_[s] -= paid;
        left -= paid;
      }
    }
  }
  return total;
}

// What taking the option would add to the last `lower_bound`.
double HittingSet::unpaid(Option option) const {
  const double* first = unpaid_.data();
  return std::accumulate(first + ranges_[option.agent].low + 1, first + option.step + 1, 0.0);
}

// Closes the steps that would add `slack` or more to the last `lower_bound`.
bool HittingSet::drop_dear_steps(double slack) {
  bool dropped = false;
  for (const int agent : involved_) {
    const auto [low, high] = ranges_[agent];
    int step = low;
    for (double added = 0; step < high && (added += unpaid_[step + 1]) < slack;) ++step;
    if (step == high) continue;
    narrow(agent, {low, step});
    dropped = true;
  }
  return dropped;
}

// The sets of cores that share no agent, smallest first; none if all are one set.
std::vector<HittingSet::CoreList> HittingSet::independent_parts(const CoreList& cores) {
  for (const int agent : involved_) part_of_[agent] = agent;
  const auto first_agent = [this](Options core) {
    return std::find_if(core.first, core.last, [this](Option x) { return open(x); })->agent;
  };
  size_t count = involved_.size();
  for (const Options& core : cores) {
    const int root = root_of(first_agent(core));
    for (const Option option : core) {
      if (open(option) && std::exchange(part_of_[root_of(option.agent)], root) != root) --count;
    }
    if (count == 1) return {};
  }
  std::vector<int> roots;
  std::vector<CoreList> parts(count);
  for (const Options& core : cores) {
    const int root = root_of(first_agent(core));
    const size_t part = std::find(roots.begin(), roots.end(), root) - roots.begin();
    if (part == roots.size()) roots.push_back(root);
    parts[part].push_back(core);
  }
  std::stable_sort(parts.begin(), parts.end(),
                   [](auto& x, auto& y) { return x.size() < y.size(); });
  return parts;
}

void HittingSet::narrow(int agent, Range range) {
  trail_.emplace_back(agent, std::exchange(ranges_[agent], range));
}

void HittingSet::undo_to(size_t size) {
  for (; trail_.size() > size; trail_.pop_back())
    ranges_[trail_.back().first] = trail_.back().second;
}

int HittingSet::root_of(int agent) {
  while (part_of_[agent] != agent) agent = part_of_[agent] = part_of_[part_of_[agent]];
  return agent;
}

}  // namespace ccbs::optimal

#include "ccbs/speedups/core_guided/pair_cores.hpp"

#include "ccbs/speedups/core_guided/hitting_set.hpp"

namespace ccbs::optimal {

const PairCores::Answer* PairCores::ask(const std::array<PairMember, 2>& members) {
  Fingerprint key;
  for (const auto& [agent, constraints, allowance] : members) {
    key = key + Fingerprint{}.then(agent).then(allowance);
    for (const ConstraintList* each = constraints; each; each = each->rest) {
      key = key + each->newest.fingerprint().then(agent);
    }
  }
  const auto settles = [&members](const Answer& answer) {
    return answer.routes[0] || (exceeds(answer.costs[0], members[0].allowance) &&
                                exceeds(answer.costs[1], members[1].allowance));
  };
  if (const Answer* known = known_.find(key); known && (known->complete || settles(*known))) {
    return settles(*known) ? known : nullptr;
  }
  Account& account = accounts_[pair_key(members[0].agent, members[1].agent)];
  if (account.credit < account.price) return nullptr;

  const uint64_t began = effort_.spent();
  const PairResult result = search_.run(members, account.credit);
  const uint64_t used = effort_.spent() - began;
  Answer answer{{}, result.costs, result.complete};
  for (int side = 0; side < 2 && result.compatible; ++side) {
    answer.routes[side] = low_level_.store(members[side].agent, result.routes[side]);
  }
  // A search that refutes the limits is free.
  if (result.compatible || !settles(answer)) account.credit -= std::min(account.credit, used);
  account.price = std::max(kLeastPrice, result.complete ? used : 3 * used);
  const Answer* kept = known_.keep(key, arena_.add(answer));
  return settles(answer) ? kept : nullptr;
}

}  // namespace ccbs::optimal

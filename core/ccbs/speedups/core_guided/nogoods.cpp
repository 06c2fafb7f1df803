#include "ccbs/speedups/core_guided/nogoods.hpp"

#include <utility>

namespace ccbs::optimal {

SplitId Nogoods::id_of(const Split& split) {
  const Fingerprint key = split.negative.fingerprint().then(split.agent) +
                          split.other_negative.fingerprint().then(~split.other);
  const auto [entry, is_new] = ids_.try_emplace(key, ids_.size());
  if (is_new) sides_.resize(2 * ids_.size());
  return entry->second;
}

void Nogoods::take(Literal literal) {
  ++sides_[literal].times_taken;
  taken_.push_back(literal);
}

void Nogoods::leave() {
  --sides_[taken_.back()].times_taken;
  taken_.pop_back();
}

void Nogoods::learn(const Refutation& refutation) {
  const Span<Literal> needed = refutation.depends_on;
  const auto newest =
      std::find_first_of(taken_.rbegin(), taken_.rend(), needed.begin(), needed.end());
  if (newest == taken_.rend()) return;  // Its core goes to the hitting set.
  watches_.push_back({refutation, std::exchange(sides_[*newest].first_watch, watches_.size())});
}

std::optional<Refutation> Nogoods::against(Literal literal, const std::vector<double>& limits) {
  const auto is_open = [&](Literal each) { return each != literal && !sides_[each].times_taken; };
  for (int32_t* link = &sides_[literal].first_watch; *link != kNone;) {
    effort_.spend();
    Watch& watch = watches_[*link];
    const Span<Literal> needed = watch.refutation.depends_on;
    const Literal* open = std::find_if(needed.begin(), needed.end(), is_open);
    if (open != needed.end()) {
      const int32_t index = std::exchange(*link, watch.next);
      watch.next = std::exchange(sides_[*open].first_watch, index);
    } else if (watch.refutation.refutes(limits)) {
      return watch.refutation;
    } else {
      link = &watch.next;
    }
  }
  return std::nullopt;
}

size_t Nogoods::bytes() const {
  constexpr size_t kBytesPerId = 64;
  return ids_.size() * kBytesPerId + watches_.capacity() * sizeof(Watch);
}

}  // namespace ccbs::optimal

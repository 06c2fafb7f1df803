#pragma once

#include "ccbs/low_level.hpp"
#include "ccbs/speedups/core_guided/nogoods.hpp"

namespace ccbs::optimal {

// Chooses the next split for the search under cost limits. It decides how large a proof gets, but
// never whether it is right.
class SplitChooser {
 public:
  // A split, and the agent that each of its sides replans, once that has been needed.
  struct Candidate {
    Split split;
    SplitId id;
    mutable ConstrainedAgent* children[2];
  };
  struct Choice {
    const Candidate* candidate = nullptr;
    int dead_ends = -1;
    double score = 0;
  };

  // It reads the search's `states` and `limits`, by agent, as they change.
  SplitChooser(const Instance& instance, LowLevel& low_level, Nogoods& nogoods, Effort& effort,
               const Settings& settings, const std::vector<ConstrainedAgent*>& states,
               const std::vector<double>& limits);

  // Replaces `best` if a split of the two agents' routes is better.
  void rate(int a, int b, Choice& best);
  ConstrainedAgent& child(const Candidate& candidate, int side);
  // Pairs whose splits were lately part of a proof are preferred.
  void note_refuted(const Split& split);

  size_t bytes() const { return arena_.bytes() + candidates_.bytes(); }

 private:
  Span<Candidate> candidates_of(int a, int b);
  void rate_side(int side, Choice& choice);

  LowLevel& low_level_;
  Nogoods& nogoods_;
  Effort& effort_;
  Splitter splitter_;
  const std::vector<ConstrainedAgent*>& states_;
  const std::vector<double>& limits_;
  Arena arena_;
  Memo<Span<Candidate>> candidates_;
  std::vector<Split> splits_;
  std::unordered_map<int64_t, double> activity_;  // by pair
  double bump_ = 1;                               // It grows, so that old activity fades.
};

}  // namespace ccbs::optimal

#pragma once

#include "anytime/pibt.hpp"

namespace ccbs::anytime {

// LaCAM (Okumura, AAAI 2023): a depth-first search over configurations whose successors are made
// only when they are needed. The first few come from PIBT, which usually leads straight to the
// goals. The rest are all the single moves, so the search is complete: given the memory, it finds
// ordered moves to the goals whenever there are any.
//
// It knows nothing of the instance's fixed legs.
class Lacam {
 public:
  enum class Status { kSearching, kSolved, kExhausted };

  // `real` is the instance's graph with the arcs' true lengths.
  Lacam(const Instance& instance, const Graph& real, Effort& effort, Random& random);

  // Makes one successor, or goes back one configuration.
  Status step();
  // Whether it has gone for some time without getting nearer to the goals; and for a long time.
  bool has_stalled() const { return has_stalled_; }
  bool has_restarted() const { return has_restarted_; }
  // Once solved.
  const std::vector<OrderedMove>& moves() const { return configuration_.moves(); }
  // The agents that are away from their goals, those that have been so for longest first.
  std::vector<int> agents_away() const;

 private:
  struct Node {
    size_t move_count;
    int pibt_steps = 0;
    int agents_tried = 0, arcs_tried = 0;  // of the single moves
  };

  bool make_successor(Node& node);
  void restart();

  const Instance& instance_;
  Effort& effort_;
  Configuration configuration_;
  Pibt pibt_;
  std::vector<Node> path_;
  std::unordered_set<uint64_t> explored_;  // hashes
  size_t step_limit_;
  bool has_stalled_ = false, has_restarted_ = false;
};

}  // namespace ccbs::anytime

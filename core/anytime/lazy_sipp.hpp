#pragma once

#include <deque>

#include "anytime/random.hpp"
#include "anytime/reservation_table.hpp"

namespace ccbs::anytime {

// What a route may cost: its arrival, plus a penalty for each agent whose route it runs through.
struct SippOptions {
  double budget = kInfinity;
  // With 0, the route is the cheapest. With more it is found sooner, and may cost more.
  double inflation = 0;
  double penalty = kInfinity;                    // seconds
  const std::vector<double>* weights = nullptr;  // multiply the penalty, by agent
  double rest_share = 1;  // of the penalty, for an agent that rests at its goal by then
  // Each time it has taken so many steps, the inflation about doubles. So a search that meets a
  // delay near its end accepts that, and doesn't try every other way there first.
  size_t patience = SIZE_MAX;
};

// Safe Interval Path Planning (Phillips and Likhachev, 2011) around reservations.
//
// It is lazy: a move is checked, and the safe interval that it leads to is worked out, only when
// the move comes first in the queue. Ties between equally early routes are broken at random.
// With an infinite penalty it finds a route whenever one exists; penalties are only weighed
// roughly.
class LazySipp {
 public:
  LazySipp(const Instance& instance, ReservationTable& reservations, Effort& effort,
           Random& random);

  // False if it found none. The agent must have no reservation.
  bool find(const Agent& agent, const SippOptions& options, Route& route);
  // The number of calls since this was last asked.
  uint64_t take_calls() { return std::exchange(calls_, 0); }

 private:
  // An arrival in a safe interval of a vertex.
  struct Node {
    double arrival;
    UnsafeInterval unsafe;  // what ends the safe interval
    const Displaced* displaced;
    Move move;
    int32_t parent;
    VertexId vertex;
    int32_t next_at_vertex = kNone;
  };
  // A move out of a node that begins at `start` or later. With no arc, it is a longer stay.
  struct Candidate {
    double rank, start;
    const Displaced* displaced;
    int32_t node;
    ArcId arc;
    // False once it displaces a moving agent: waiting is the alternative to that, and trying every
    // mix of the two would never end.
    bool may_wait = true;
    bool delayed = false;  // it has begun to give way, and displaces nobody until it is through

    bool operator<(const Candidate& other) const { return rank > other.rank; }
  };

  const Displaced* displace(const UnsafeInterval& unsafe, const Displaced* rest);
  const Displaced* clear_goal();
  double skip_known(VertexId vertex, double start, double duration,
                    const Displaced* displaced) const;
  double least_cost(VertexId vertex, double time, const Displaced* displaced) const;
  double leftward_bias(const Arc& arc) const;
  void enqueue(Candidate candidate, double start);
  void inflate();
  void push(const Candidate& candidate);
  bool try_move(Candidate candidate);
  bool make_move(const Candidate& candidate, double duration);
  UnsafeInterval next_unsafe(VertexId vertex, double time, const Displaced* displaced);
  bool stay(Node node);
  bool add_node(Node node);

  const Instance& instance_;
  const Graph& graph_;
  ReservationTable& reservations_;
  Effort& effort_;
  Random& random_;
  std::vector<Node> nodes_;
  std::vector<Candidate> queue_;
  std::deque<Displaced> displaced_;
  std::vector<int32_t> last_at_vertex_;
  std::vector<UnsafeInterval> at_goal_;
  uint64_t calls_ = 0;

  // Of the call in progress.
  const Agent* agent_ = nullptr;
  const DistanceTable* time_to_goal_ = nullptr;
  SippOptions options_;
  double earliest_rest_ = 0;
  uint64_t salt_ = 0;
};

}  // namespace ccbs::anytime

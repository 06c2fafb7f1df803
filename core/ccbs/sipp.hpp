#pragma once

#include "ccbs/rules.hpp"
#include "ccbs/traffic.hpp"

namespace ccbs::optimal {

// Safe Interval Path Planning (Phillips and Likhachev, ICRA 2011): A* over a vertex, a safe
// interval and the duties still to do, which keeps the earliest arrival at each.
class Sipp {
 public:
  Sipp(const Instance& instance, Effort& effort);

  // The least cost of a route under the rules, given that none is below `floor`. It is infinite
  // if there is no route.
  double cheapest(Rules& rules, double floor);
  // Looks for a route that costs at most `cap` and meets the traffic least, waiting where that
  // helps. It may give up.
  bool quietest(Rules& rules, double cap, const Traffic& traffic);
  // What the last search found.
  Route route() const;

 private:
  struct Label {
    double time, safe_until, departure;
    VertexId vertex;
    ArcId arc;
    int32_t parent;
    DutySet to_do;
    int32_t conflicts;
    int32_t next_at_vertex = kNone;
    bool superseded = false, final = false;
    double quiet_until = -1;  // when the traffic next reaches the vertex; negative until needed
  };
  struct Ticket {
    uint64_t rank;
    float tie;
    int32_t label;
    double estimate;
    double expanded_to;  // the moves up to this estimate have been made

    bool operator<(const Ticket& other) const {
      return rank != other.rank ? rank > other.rank : tie > other.tie;
    }
  };
  struct Head {
    uint32_t round = 0;
    int32_t label;
  };

  bool search(Rules& rules, double floor, double cap, const Traffic* traffic);
  void expand(const Ticket& ticket);
  void find_busy_times(ArcId arc, Interval times);
  void depart(int32_t parent, ArcId arc, double duration, Interval times, double safe_until);
  void arrive(Label label);
  bool dominated(const Label& label);
  double estimate(const Label& label) const;
  void enqueue(int32_t index, double estimate, double expanded_to);
  int passers_by(VertexId vertex, Interval times, double* first = nullptr) const;
  int weight_of(int other) const;
  double quiet_until(Label& label) const;

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  Rules* rules_ = nullptr;
  const Agent* agent_ = nullptr;
  const double* to_goal_ = nullptr;
  const Traffic* traffic_ = nullptr;
  double floor_ = 0, cap_ = 0;
  uint32_t round_ = 0;
  std::vector<Head> heads_;
  std::vector<Label> labels_;
  std::vector<Ticket> open_;
  struct Busy : Interval {
    int weight;
  };
  std::vector<Busy> busy_;
  int32_t found_ = kNone;
};

}  // namespace ccbs::optimal

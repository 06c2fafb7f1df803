// The action dependency graph (Hönig et al., 2019) of a fleet's itineraries.
//
// The moves are replayed one at a time: the claimed ones first, then the rest, each by departure.
// A move is kept only if it conflicts with no robot where that one stands at that point of the
// replay. It depends on every earlier move that it conflicts with. So the graph has no cycle, and
// robots that obey it never conflict, however late they are and whatever the search has done.
#pragma once

#include <functional>

#include "lifelong/robot.hpp"

namespace ccbs::lifelong {

// A move may begin once that robot has finished that many of its moves.
struct Dependency {
  int move, robot, moves_finished;
};

// The first `count` moves of each robot, as its index and theirs, in the order of the replay.
std::vector<std::pair<int, int>> moves_in_order(const std::vector<Robot>& robots,
                                                const std::function<int(const Robot&)>& count);

// Gives each move the earliest time that the order allows. An itinerary is cut short before a
// move that can't be kept. Returns each robot's dependencies, by move, less those that an earlier
// one of its own implies.
std::vector<std::vector<Dependency>> schedule_in_order(std::vector<Robot>& robots,
                                                       const Lanes& lanes, double headway);

}  // namespace ccbs::lifelong

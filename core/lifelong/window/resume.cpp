#include "lifelong/window/resume.hpp"

#include <tuple>

namespace ccbs::lifelong {

namespace {

// One mover's way through its old itinerary.
struct Resumed {
  Mover& mover;
  const Itinerary& old;
  int moves, visits;  // of that, so far
  Pose pose;

  void visit_as_before() {
    for (;
         visits < old.served() && old.visits[visits].moves_before == moves && mover.may_visit(pose);
         ++visits) {
      pose = mover.after_visit(pose);
      mover.course.steps.push_back({kNone, pose.slot});
    }
  }
};

// A departure, a mover, and the number of the move, for each move that begins a whole hop.
std::vector<std::tuple<double, int, int>> old_hops(const std::vector<Resumed>& all,
                                                   const Hops& hops) {
  std::vector<std::tuple<double, int, int>> order;
  for (size_t index = 0; index < all.size(); ++index) {
    const std::vector<Move>& moves = all[index].old.moves;
    for (size_t at = all[index].moves; all[index].moves != kNone && at < moves.size();) {
      const HopId hop = hops.containing(moves[at].arc);
      const size_t end = at + hops[hop].pieces;
      if (end > moves.size() || moves[end - 1].arc != hops.piece(hop, hops[hop].pieces - 1)) break;
      order.emplace_back(moves[at].depart, index, at);
      at = end;
    }
  }
  std::sort(order.begin(), order.end());
  return order;
}

}  // namespace

void resume_courses(std::vector<Mover>& movers, const std::vector<Robot>& robots,
                    const LeadIn& lead_in, const Hops& hops, Holds& holds) {
  std::vector<int> free_from(hops.place_count());
  for (PlaceId place = 0; place < hops.place_count(); ++place)
    free_from[place] = first_of(~holds[place].taken);
  std::vector<Resumed> all;
  for (Mover& mover : movers) {
    const LeadIn::Own& own = lead_in.robots[mover.robot];
    all.push_back({mover, robots[mover.robot].itinerary, own.taken_over, own.itinerary.served(),
                   mover.start});
    free_from[mover.start.place] = kSlots;
  }
  for (const auto& [departure, index, number] : old_hops(all, hops)) {
    Resumed& own = all[index];
    if (own.moves != number) continue;
    own.visit_as_before();
    Mover& mover = own.mover;
    const HopId hop = hops.containing(own.old.moves[number].arc);
    int slot = std::max(mover.earliest_departure(own.pose, hop), free_from[hops[hop].to]);
    hops.each_passed(hop, [&](PlaceId place) { slot = std::max(slot, free_from[place]); });
    if (slot > kLastDeparture || mover.durations[hop] == kInfinity || holds.is_barred(hop) ||
        !mover.may_move(own.pose))
      continue;
    const Pose next = mover.after_hop(own.pose, hop, slot);
    if (mover.least_cost(next) == kInfinity) continue;
    hops.each_passed(hop, [&](PlaceId place) { free_from[place] = slot + 1; });
    free_from[hops[hop].from] = slot + 1, free_from[hops[hop].to] = kSlots;
    mover.course.steps.push_back({hop, slot});
    own.pose = next, own.moves += hops[hop].pieces;
  }
  for (size_t index = 0; index < all.size(); ++index) {
    all[index].visit_as_before();
    movers[index].course.cost = movers[index].cost_of_ending(all[index].pose);
    holds.add(index, movers[index]);
  }
}

}  // namespace ccbs::lifelong

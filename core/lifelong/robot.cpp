#include "lifelong/robot.hpp"

namespace ccbs::lifelong {

namespace {

Prefix walk_to(const Robot& robot, const Itinerary& itinerary, int moves, int visits,
               const Lanes& lanes) {
  Walk walk(robot, lanes);
  while (walk.at().moves < moves || walk.at().visits < visits) {
    if (walk.at().visits < visits && walk.visit_is_next(itinerary)) {
      walk.visit();
    } else {
      walk.drive(itinerary.moves[walk.at().moves]);
    }
  }
  return walk.at();
}

VertexId vertex_after(const Robot& robot, const Itinerary& itinerary, int moves,
                      const Lanes& lanes) {
  return moves ? lanes.graph().arc(itinerary.moves[moves - 1].arc).to : robot.start.vertex;
}

int moves_to_visit(const Robot& robot, const Itinerary& itinerary, int visits) {
  return visits ? itinerary.visits[visits - 1].moves_before : robot.claimed;
}

}  // namespace

Prefix prefix_of(const Robot& robot, const Itinerary& itinerary, int visits, const Lanes& lanes) {
  return walk_to(robot, itinerary, moves_to_visit(robot, itinerary, visits), visits, lanes);
}

VertexId end_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes) {
  return vertex_after(robot, itinerary, itinerary.moves.size(), lanes);
}

VertexId claim_end_of(const Robot& robot, const Lanes& lanes) {
  return vertex_after(robot, robot.itinerary, robot.claimed, lanes);
}

VertexId last_stop_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes) {
  return vertex_after(robot, itinerary, moves_to_visit(robot, itinerary, itinerary.served()),
                      lanes);
}

double parking_cost_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes) {
  if (robot.stays_after(itinerary.served())) return 0;
  return robot.type->cost_to_park(end_of(robot, itinerary, lanes),
                                  last_stop_of(robot, itinerary, lanes));
}

bool may_follow_on(const Robot& robot, ArcId arc, const Lanes& lanes) {
  const Graph& graph = lanes.graph();
  const VertexId head = graph.arc(arc).to;
  for (ArcId back = graph.first_out(head); back < graph.first_out(head + 1); ++back) {
    if (lanes.edge(back) == lanes.edge(arc)) return robot.type->usable[back] && lanes.is_plain(arc);
  }
  return false;
}

double cost_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes) {
  const Prefix whole = walk_to(robot, itinerary, itinerary.moves.size(), itinerary.served(), lanes);
  return (itinerary.visits.empty() ? 0 : itinerary.visits.back().finish) +
         kMotionCost * whole.motion + parking_cost_of(robot, itinerary, lanes);
}

}  // namespace ccbs::lifelong

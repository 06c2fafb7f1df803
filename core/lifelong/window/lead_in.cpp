#include "lifelong/window/lead_in.hpp"

#include <algorithm>

#include "lifelong/dependency_graph.hpp"

namespace ccbs::lifelong {

namespace {

class Builder {
 public:
  Builder(const std::vector<Robot>& robots, const Hops& hops, double gap)
      : robots_(robots),
        hops_(hops),
        lanes_(hops.lanes()),
        graph_(lanes_.graph()),
        gap_(gap),
        standing_(graph_.vertex_count(), kNone) {
    result_.robots.resize(robots.size());
    result_.free_from.assign(hops.place_count(), -kInfinity);
    for (size_t index = 0; index < robots.size(); ++index) {
      walks_.emplace_back(robots[index], lanes_);
      standing_[claim_end_of(robots[index], lanes_)] = index;
    }
  }

  void take_over_fixed_moves() {
    const auto fixed = [](const Robot& robot) { return std::max(robot.claimed, robot.kept); };
    for (const auto& [index, number] : moves_in_order(robots_, fixed)) {
      const Robot& robot = robots_[index];
      const ArcId arc = robot.itinerary.moves[number].arc;
      if (walks_[index].at().moves != number || (number >= robot.claimed && !is_free(index, arc)))
        continue;
      visit_stops(index);
      drive(index, arc);
      ++result_.robots[index].taken_over;
    }
    for (size_t index = 0; index < robots_.size(); ++index) {
      result_.robots[index].kept = std::min(robots_[index].kept, result_.robots[index].taken_over);
      if (robots_[index].kept) visit_stops(index);
    }
  }

  // Onward for all that can, since that may clear the way of the others, and only then back.
  void finish_hops() {
    std::vector<int> between;
    for (size_t index = 0; index < robots_.size(); ++index) {
      if (hops_.place_at(vertex_of(index)) == kNone && !is_held(index)) between.push_back(index);
    }
    for (const bool any_way : {false, true}) {
      for (size_t before = 0; before != between.size();) {
        before = between.size();
        const auto gets_there = [&](int index) { return drive_to_place(index, any_way); };
        between.erase(std::remove_if(between.begin(), between.end(), gets_there), between.end());
      }
    }
  }

  LeadIn finish() {
    for (size_t index = 0; index < robots_.size(); ++index)
      result_.robots[index].end = walks_[index].at().end;
    return std::move(result_);
  }

 private:
  VertexId vertex_of(int index) const { return walks_[index].at().end.vertex; }
  bool is_held(int index) const { return robots_[index].stays_after(walks_[index].at().visits); }

  bool is_free(int index, ArcId arc) const {
    const RobotType& type = *robots_[index].type;
    for (const auto [id, distance] : lanes_.nearby(lanes_.edge(arc))) {
      if (!lanes_.is_vertex(id)) break;
      const int other = standing_[id];
      if (other != kNone && other != index && are_too_near(distance, type, *robots_[other].type))
        return false;
    }
    return type.usable[arc];
  }

  void visit_stops(int index) {
    Walk& walk = walks_[index];
    while (walk.visit_is_next(robots_[index].itinerary)) {
      walk.visit();
      result_.robots[index].itinerary.visits.push_back({walk.at().moves, walk.at().end.time});
    }
  }

  void drive(int index, ArcId id) {
    const Arc arc = graph_.arc(id);
    double depart = walks_[index].earliest_departure(id);
    if (const PlaceId from = hops_.place_at(arc.from); from != kNone) {
      std::vector<float>& free_from = result_.free_from;
      const HopId hop = hops_.containing(id);
      const auto wait_for = [&](PlaceId place) {
        depart = std::max<double>(depart, free_from[place]);
      };
      wait_for(hops_[hop].to);
      hops_.each_passed(hop, wait_for);
      free_from[from] = depart + gap_;
      hops_.each_passed(hop, [&](PlaceId place) { free_from[place] = depart + gap_; });
    }
    const Move move{id, depart, depart + robots_[index].type->duration(arc)};
    walks_[index].drive(move);
    result_.robots[index].itinerary.moves.push_back(move);
    result_.order.push_back(index);
    if (walks_[index].at().moves <= robots_[index].claimed) return;
    standing_[arc.from] = kNone;
    standing_[arc.to] = index;
  }

  bool drive_to_place(int index, bool any_way) {
    const Robot& robot = robots_[index];
    const std::vector<Move>& old = robot.itinerary.moves;
    int& taken_over = result_.robots[index].taken_over;
    const VertexId here = vertex_of(index);
    for (ArcId first = graph_.first_out(here); first < graph_.first_out(here + 1); ++first) {
      const bool as_planned =
          taken_over < static_cast<int>(old.size()) && old[taken_over].arc == first;
      if (!as_planned && !any_way) continue;
      const HopId hop = hops_.containing(first);
      std::vector<ArcId> rest;
      for (int number = 0; number < hops_[hop].pieces; ++number) {
        if (!rest.empty() || hops_.piece(hop, number) == first)
          rest.push_back(hops_.piece(hop, number));
      }
      if (!std::all_of(rest.begin(), rest.end(), [&](ArcId arc) { return is_free(index, arc); }))
        continue;
      for (const ArcId arc : rest) {
        drive(index, arc);
        const bool is_old = taken_over != kNone && taken_over < static_cast<int>(old.size()) &&
                            old[taken_over].arc == arc;
        taken_over = is_old ? taken_over + 1 : kNone;
      }
      return true;
    }
    return false;
  }

  const std::vector<Robot>& robots_;
  const Hops& hops_;
  const Lanes& lanes_;
  const Graph& graph_;
  const double gap_;
  std::vector<Walk> walks_;
  std::vector<int> standing_;
  LeadIn result_;
};

}  // namespace

LeadIn lead_in(const std::vector<Robot>& robots, const Hops& hops, double gap) {
  Builder builder(robots, hops, gap);
  builder.take_over_fixed_moves();
  builder.finish_hops();
  return builder.finish();
}

}  // namespace ccbs::lifelong

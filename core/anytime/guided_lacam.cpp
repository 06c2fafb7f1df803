#include "anytime/guided_lacam.hpp"

#include <map>
#include <numeric>

#include "anytime/earliest_times.hpp"

namespace ccbs::anytime {
namespace {

// The least weight of the latest run in the mean traffic.
constexpr double kLatestRun = 0.15;
// How much longer an arc seems for typical traffic that comes the other way, and into its far end.
constexpr double kOncoming = 0.5, kCrowding = 0.17;
// An arc seems up to twice as long if most of its edge's traffic is oncoming, unless there is less
// than about this share of the typical.
constexpr double kFaintTraffic = 0.3;

// The zones are those in which a fixed robot stays for ever.
std::vector<ArcId> arcs_into_taken_zones(const Instance& instance) {
  std::vector<ArcId> arcs;
  if (!instance.zones) return arcs;
  std::vector<bool> taken(instance.zones->count);
  for (const Stay& stay : instance.zones->fixed) {
    if (stay.end == kInfinity) taken[stay.zone] = true;
  }
  for (const auto& [id, spans] : instance.zones->by_arc) {
    for (const ZoneSpan& span : spans) {
      if (span.enters && taken[span.zone]) arcs.push_back(id);
    }
  }
  return arcs;
}

}  // namespace

GuidedLacam::GuidedLacam(const Instance& instance, Effort& effort, Random& random)
    : instance_(instance),
      effort_(effort),
      random_(random),
      guided_{instance.graph,  instance.agents,    {},
              instance.margin, instance.objective, instance.zones} {
  close_arcs_near_rests();
}

// LaCAM has no clock, so it keeps off all places where a fixed leg stays for ever, zones too.
void GuidedLacam::close_arcs_near_rests() {
  const Graph& graph = *instance_.graph;
  std::vector<FixedLeg> rests;
  std::copy_if(instance_.fixed.begin(), instance_.fixed.end(), std::back_inserter(rests),
               [](const FixedLeg& leg) { return leg.motion.duration == kInfinity; });
  if (rests.empty()) return;
  using Closed = std::shared_ptr<const std::vector<bool>>;
  std::map<std::pair<double, Closed>, Closed> known;
  const std::vector<ArcId> into_taken_zones = arcs_into_taken_zones(instance_);
  std::vector<ArcId> near;
  for (size_t index = 0; index < guided_.agents.size(); ++index) {
    Agent& agent = guided_.agents[index];
    Closed& closed = known[{agent.radius, agent.closed}];
    if (!closed) {
      auto arcs = agent.closed ? *agent.closed : std::vector<bool>(graph.arc_count());
      for (const auto& [motion, start, radius] : rests) {
        graph.arcs_near({motion.origin, motion.origin},
                        instance_.conflict_reach(agent.radius, radius), near);
        effort_.spend(4 + near.size() / 2);
        for (const ArcId id : near) arcs[id] = true;
      }
      for (const ArcId id : into_taken_zones) arcs[id] = true;
      closed = std::make_shared<std::vector<bool>>(std::move(arcs));
    }
    agent.closed = closed;
    need_table_.push_back(index);
  }
}

std::optional<std::vector<Route>> GuidedLacam::step() {
  effort_.spend();
  if (failed_) return std::nullopt;
  if (runs_applied_ < runs_) lengthen_arcs();
  if (!need_table_.empty()) {
    if (!distances_) distances_.emplace(*guided_.graph, effort_);
    Agent& agent = guided_.agents[need_table_.back()];
    need_table_.pop_back();
    agent.time_to_goal = distances_->run(agent);
    failed_ = agent.least_cost() == kInfinity;
    return std::nullopt;
  }
  if (!lacam_) lacam_.emplace(guided_, *instance_.graph, effort_, random_);
  const Lacam::Status status = lacam_->step();
  failed_ = status == Lacam::Status::kExhausted;
  if (status != Lacam::Status::kSolved) return std::nullopt;
  std::vector<Route> routes = earliest_times(instance_, lacam_->moves(), effort_);
  count_traffic(lacam_->moves());
  lacam_.reset();
  return routes;
}

std::vector<int> GuidedLacam::agents_away() const {
  return lacam_ ? lacam_->agents_away() : std::vector<int>{};
}

void GuidedLacam::count_traffic(const std::vector<OrderedMove>& moves) {
  const double weight = std::max(kLatestRun, 1.0 / ++runs_);
  traffic_.resize(instance_.graph->arc_count());
  for (double& mean : traffic_) mean *= 1 - weight;
  for (const OrderedMove& move : moves) traffic_[move.arc] += weight;
}

void GuidedLacam::lengthen_arcs() {
  const Graph& graph = *instance_.graph;
  runs_applied_ = runs_;
  effort_.spend(graph.arc_count());
  // The traffic on the arc of a typical move.
  const double typical =
      std::inner_product(traffic_.begin(), traffic_.end(), traffic_.begin(), 1.) /
      std::accumulate(traffic_.begin(), traffic_.end(), 1.);
  std::vector<Vec> positions;
  std::vector<double> entering(graph.vertex_count());
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex) {
    positions.push_back(graph.position(vertex));
  }
  for (ArcId id = 0; id < graph.arc_count(); ++id) entering[graph.arc(id).to] += traffic_[id];
  std::vector<Arc> arcs;
  for (ArcId id = 0; id < graph.arc_count(); ++id) {
    Arc& arc = arcs.emplace_back(graph.arc(id));
    double against = 0;
    for (ArcId back = graph.first_out(arc.to); back < graph.first_out(arc.to + 1); ++back) {
      if (graph.arc(back).to == arc.from) against += traffic_[back];
    }
    const double minority =
        std::max(0.0, against - traffic_[id]) / (against + traffic_[id] + kFaintTraffic * typical);
    const double factor =
        1 + minority + (kOncoming * against + kCrowding * entering[arc.to]) / typical;
    arc.length *= factor;
    arc.least_duration *= factor;
  }
  // The arcs are in the graph's order already, so they keep their ids.
  distances_.reset();
  guided_.graph = std::make_shared<Graph>(std::move(positions), arcs);
  need_table_.resize(guided_.agents.size());
  std::iota(need_table_.begin(), need_table_.end(), 0);
}

}  // namespace ccbs::anytime

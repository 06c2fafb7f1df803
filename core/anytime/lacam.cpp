#include "anytime/lacam.hpp"

namespace ccbs::anytime {
namespace {

constexpr int kPibtSuccessors = 4;
// An attempt that stalls for this many steps ends, so that a search which has lost its way doesn't
// give a very long plan. The next may stall for half as long again.
constexpr size_t kFirstStepLimit = 200;
// Together about 150 MB.
constexpr size_t kMostConfigurations = 1'000'000, kMostMoves = 10'000'000;

}  // namespace

Lacam::Lacam(const Instance& instance, const Graph& real, Effort& effort, Random& random)
    : instance_(instance),
      effort_(effort),
      configuration_(instance, effort),
      pibt_(instance, real, configuration_, effort, random),
      path_{{0}},
      explored_{configuration_.hash()},
      step_limit_(kFirstStepLimit) {}

Lacam::Status Lacam::step() {
  effort_.spend(2);
  if (configuration_.all_home()) return Status::kSolved;
  if (path_.empty()) return Status::kExhausted;
  if (pibt_.steps_without_progress() > step_limit_ || explored_.size() > kMostConfigurations ||
      moves().size() > kMostMoves) {
    restart();
  }
  has_stalled_ |= pibt_.steps_without_progress() > kFirstStepLimit / 4;
  configuration_.undo_to(path_.back().move_count);
  if (!make_successor(path_.back())) {
    path_.pop_back();
  } else if (explored_.insert(configuration_.hash()).second) {
    path_.push_back({moves().size()});
  }
  return Status::kSearching;
}

// False if the node has none left.
bool Lacam::make_successor(Node& node) {
  if (node.pibt_steps < kPibtSuccessors) {
    if (node.pibt_steps++ > 0) pibt_.change_priorities();
    pibt_.step();
    return true;
  }
  const Graph& graph = *instance_.graph;
  const int count = instance_.agents.size();
  for (; node.agents_tried < count; ++node.agents_tried, node.arcs_tried = 0) {
    effort_.spend();
    const int agent = (configuration_.hash() % count + node.agents_tried) % count;
    const VertexId from = configuration_.vertex_of(agent);
    for (ArcId id; (id = graph.first_out(from) + node.arcs_tried++) < graph.first_out(from + 1);) {
      if (configuration_.is_open(agent, id) && configuration_.find_blocker(agent, id) == kNone) {
        configuration_.move(agent, id);
        return true;
      }
    }
  }
  return false;
}

void Lacam::restart() {
  configuration_.undo_to(0);
  pibt_.restart();
  has_restarted_ = true;
  path_.assign(1, {0});
  explored_ = {configuration_.hash()};
  step_limit_ = std::min(step_limit_ + step_limit_ / 2, SIZE_MAX / 2);
}

std::vector<int> Lacam::agents_away() const {
  std::vector<int> away;
  for (const int agent : pibt_.order()) {
    if (!configuration_.is_home(agent)) away.push_back(agent);
  }
  return away;
}

}  // namespace ccbs::anytime

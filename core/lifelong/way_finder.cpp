#include "lifelong/way_finder.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <queue>

namespace ccbs::lifelong {

namespace {

constexpr float kFar = std::numeric_limits<float>::infinity();
constexpr WayFinder::Way kNoWay{kFar, 0};

double corner_time(const std::vector<double>& times, double from, double to) {
  if (std::isnan(from)) return 0;
  double angle = std::abs(from - to);
  if (angle > M_PI) angle = std::abs(2 * M_PI - angle);
  return times[static_cast<size_t>(angle * ((times.size() - 1) / M_PI) + 0.5)];
}

}  // namespace

WayFinder::WayFinder(std::vector<Vec> positions, std::vector<Row> rows)
    : positions_(std::move(positions)),
      rows_(std::move(rows)),
      outgoing_(incidence(&Row::from)),
      incoming_(incidence(&Row::to)),
      labels_(positions_.size(), {kNoWay, 0, false}) {
  for (const Row& row : rows_) {
    const Vec step = positions_[row.to] - positions_[row.from];
    headings_.push_back(std::atan2(step.y, step.x));
  }
}

WayFinder::Incidence WayFinder::incidence(VertexId Row::* end) const {
  Incidence found{std::vector<int32_t>(positions_.size() + 1), std::vector<int32_t>(rows_.size())};
  for (const Row& row : rows_) ++found.first[row.*end];
  std::partial_sum(found.first.begin(), found.first.end(), found.first.begin());
  for (size_t row = rows_.size(); row-- > 0;) found.rows[--found.first[rows_[row].*end]] = row;
  return found;
}

const std::vector<VertexId>& WayFinder::spread(const Driver& driver,
                                               const std::vector<VertexId>& sources, bool backwards,
                                               size_t most) {
  search(driver, sources, backwards, kNone, most);
  return settled_;
}

WayFinder::Way WayFinder::between(const Driver& driver, VertexId start, VertexId goal) {
  search(driver, {start}, false, goal, labels_.size());
  return labels_[goal].way;
}

// A* towards a goal, and without one Dijkstra's algorithm.
void WayFinder::search(const Driver& driver, const std::vector<VertexId>& sources, bool backwards,
                       VertexId goal, size_t most) {
  for (const VertexId vertex : labelled_) labels_[vertex] = {kNoWay, 0, false};
  labelled_.clear(), settled_.clear();
  const float pace = 1 / driver.speed;
  const auto seconds = [&](Way way) { return way.metres * pace + way.lost; };
  std::priority_queue<std::pair<float, VertexId>> open;
  const auto reach = [&](VertexId vertex, Way way, float heading) {
    Label& label = labels_[vertex];
    if (label.settled || seconds(way) >= seconds(label.way)) return;
    if (label.way.metres == kFar) labelled_.push_back(vertex);
    label = {way, heading, false};
    const float left = goal == kNone ? 0 : norm(positions_[goal] - positions_[vertex]) * pace;
    open.emplace(-seconds(way) - left, vertex);
  };
  for (const VertexId source : sources) reach(source, {0, 0}, NAN);

  const Incidence& arcs = backwards ? incoming_ : outgoing_;
  while (!open.empty() && settled_.size() < most) {
    const VertexId here = open.top().second;
    open.pop();
    Label& label = labels_[here];
    if (label.settled) continue;
    label.settled = true;
    settled_.push_back(here);
    ++effort_;
    if (here == goal) return;
    for (int32_t slot = arcs.first[here]; slot < arcs.first[here + 1]; ++slot) {
      const int32_t row = arcs.rows[slot];
      if (!driver.usable[row]) continue;
      const float length = rows_[row].length;
      const float slowed = length * std::max(1 / rows_[row].speed_limit - pace, 0.0f);
      const float turned = corner_time(driver.corner_times, label.heading, headings_[row]);
      reach(backwards ? rows_[row].from : rows_[row].to,
            {label.way.metres + length, label.way.lost + slowed + turned}, headings_[row]);
    }
  }
}

}  // namespace ccbs::lifelong

#include "model/zones.hpp"

#include <algorithm>

namespace ccbs {
namespace {

// Two parts of a stay that are this close follow each other without a break.
constexpr double kUnbroken = 1e-9;

template <typename Item>
const std::vector<Item>& listed(const std::unordered_map<int32_t, std::vector<Item>>& lists,
                                int32_t key) {
  static const std::vector<Item> none;
  const auto found = lists.find(key);
  return found == lists.end() ? none : found->second;
}

}  // namespace

const std::vector<int>& Zones::at(VertexId vertex) const { return listed(by_vertex, vertex); }

const std::vector<ZoneSpan>& Zones::along(ArcId id) const { return listed(by_arc, id); }

std::vector<Stay> stays_along(const Zones& zones, VertexId start, const Route& route,
                              const std::vector<Interval>& extents) {
  // A stay has no end while the robot is in the zone.
  std::vector<Stay> stays;
  for (const int zone : zones.at(start)) stays.push_back({zone, 0, kInfinity, false});
  for (size_t i = 0; i < route.size(); ++i) {
    const auto [from, to] = extents[i];
    for (const ZoneSpan& span : zones.along(route[i].arc)) {
      const double begin = from + span.begin * (to - from);
      const double end = span.end < 1 ? from + span.end * (to - from) : kInfinity;
      const auto last = std::find_if(stays.rbegin(), stays.rend(),
                                     [&](const Stay& stay) { return stay.zone == span.zone; });
      if (last != stays.rend() && last->end >= begin - kUnbroken) {
        last->end = end;
      } else {
        stays.push_back({span.zone, begin, end, true});
      }
    }
  }
  return stays;
}

std::vector<Stay> stays_of(const Instance& instance, int agent, const Route& route) {
  if (!instance.zones) return {};
  const Agent& robot = instance.agents[agent];
  std::vector<Interval> times;
  for (const auto& [arc, start] : route) {
    times.push_back({start, start + robot.duration(instance.graph->arc(arc))});
  }
  return stays_along(*instance.zones, robot.start, route, times);
}

ZoneTable::ZoneTable(const Instance& instance) {
  if (!instance.zones) return;
  entries_.resize(instance.zones->count);
  by_agent_.resize(instance.agents.size());
  for (const Stay& stay : instance.zones->fixed) entries_[stay.zone].push_back({stay, kNone});
}

void ZoneTable::set(int agent, std::vector<Stay> stays) {
  if (by_agent_.empty()) return;
  const auto is_own = [agent](const Entry& entry) { return entry.owner == agent; };
  for (const Stay& stay : by_agent_[agent]) {
    std::vector<Entry>& entries = entries_[stay.zone];
    entries.erase(std::remove_if(entries.begin(), entries.end(), is_own), entries.end());
  }
  for (const Stay& stay : stays) entries_[stay.zone].push_back({stay, agent});
  by_agent_[agent] = std::move(stays);
}

std::vector<int> agents_sharing_zones(const Instance& instance, const std::vector<Route>& routes) {
  if (!instance.zones) return {};
  ZoneTable table(instance);
  std::vector<bool> shares(routes.size());
  for (size_t agent = 0; agent < routes.size(); ++agent) {
    std::vector<Stay> stays = stays_of(instance, agent, routes[agent]);
    for (const Stay& stay : stays) {
      for (const ZoneTable::Entry& other : table.in(stay.zone)) {
        if (!other.conflicts_with(stay)) continue;
        shares[agent] = true;
        if (other.owner != kNone) shares[other.owner] = true;
      }
    }
    table.set(agent, std::move(stays));
  }
  std::vector<int> agents;
  for (size_t agent = 0; agent < routes.size(); ++agent) {
    if (shares[agent]) agents.push_back(agent);
  }
  return agents;
}

}  // namespace ccbs

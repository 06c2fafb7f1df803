#include "timing/occupancy.hpp"

#include "timing/zone_order.hpp"

namespace ccbs::timing {
namespace {

Box extent_of(const Graph& graph) {
  Box extent;
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex) {
    extent.include(graph.position(vertex));
  }
  return extent;
}

double largest_radius(const Instance& instance) {
  double largest = 0;
  for (const Agent& agent : instance.agents) largest = std::max(largest, agent.radius);
  return largest;
}

}  // namespace

Occupancy::Occupancy(const Instance& instance)
    : instance_(instance),
      largest_radius_(largest_radius(instance)),
      grid_(extent_of(*instance.graph), 3 * (2 * largest_radius_ + instance.margin),
            8 * std::sqrt(instance.agents.size() + 1.0)),
      fixed_{kNone, instance.fixed} {
  if (instance.zones) fixed_.stays = instance.zones->fixed;
  clear();
}

void Occupancy::clear() {
  grid_.clear();
  tracks_.clear();
  stays_.assign(instance_.zones ? instance_.zones->count : 0, {});
  insert(fixed_);
}

Occupancy::Track* Occupancy::add(int owner, const Path& path, const Schedule& schedule,
                                 double rest) {
  Track& track = tracks_.emplace_back(Track{owner, {}});
  track.moves.reserve(schedule.size());
  const double radius = instance_.agents[owner].radius;
  size_t segment = 0;
  Vec from = path.point(0, segment);
  double since = 0;
  for (size_t i = 1; i < schedule.size(); ++i) {
    const Sample& sample = schedule[i];
    // A turn on the spot is one wait.
    const bool stands = sample.along == schedule[i - 1].along;
    if (stands && (i + 1 == schedule.size() || schedule[i + 1].along == sample.along)) continue;
    const Vec to = path.point(sample.along, segment);
    if (sample.time > since) {
      track.moves.push_back({Motion::between(from, to, sample.time - since), since, radius});
    }
    from = to;
    since = sample.time;
  }
  track.moves.push_back({{from, {}, rest}, since, radius});
  // The schedule may cover only the start of the path.
  const std::vector<Stay> stays = timed_stays(path, schedule);
  for (size_t i = 0; i < stays.size(); ++i) {
    if (stays[i].entered && path.stays[i].begin > schedule.back().along) continue;
    track.stays.push_back(stays[i]);
    if (path.stays[i].end > schedule.back().along) track.stays.back().end = since + rest;
  }
  insert(track);
  return &track;
}

void Occupancy::insert(const Track& track) {
  for (const Stay& stay : track.stays) stays_[stay.zone].emplace_back(&track, stay);
  for (int i = 0; i < static_cast<int>(track.moves.size()); ++i) {
    const auto& [motion, start, radius] = track.moves[i];
    const double begin = start, end = start + motion.duration;
    const double reach = instance_.reach(radius, largest_radius_);
    grid_.for_each_cell(Box::around(motion.origin, motion.destination(), reach), [&](auto& cell) {
      Visit* last = cell.empty() ? nullptr : &cell.back();
      if (last && last->track == &track && last->last == i - 1 && last->end < kInfinity) {
        last->end = end;
        last->last = i;
      } else {
        cell.push_back({begin, end, &track, i, i});
      }
    });
  }
}

template <typename Look>
void Occupancy::scan(const Motion& move, double radius, Interval times, Look look) {
  const Box box = Box::around(move.origin, move.destination());
  grid_.for_each_cell(box, [&](const std::vector<Visit>& cell) {
    for (const Visit& visit : cell) {
      if (visit.end < times.begin || visit.begin > times.end || !visit.track->present) continue;
      for (int i = visit.first; i <= visit.last; ++i) {
        const FixedLeg& other = visit.track->moves[i];
        if (other.start > times.end) break;
        if (other.start + other.motion.duration < times.begin) continue;
        // Timed robots wait as near as the play allows, and that must not count as a conflict.
        const double reach = std::max(0.0, instance_.reach(radius, other.radius) - kPlay);
        if (box.meets(Box::around(other.motion.origin, other.motion.destination(), reach))) {
          look(visit.track->owner, other, reach);
        }
      }
    }
  });
}

template <typename Look>
void Occupancy::scan_zone(int zone, Look look) const {
  for (const auto& [track, stay] : stays_[zone]) {
    if (track->present) look(track->owner, stay);
  }
}

double Occupancy::next_entry(ArcId id, double duration, double earliest, double headway) const {
  double start = earliest;
  if (!instance_.zones) return start;
  for (const ZoneSpan& span : instance_.zones->along(id)) {
    scan_zone(span.zone, [&](int, const Stay& stay) {
      const double first = stay.begin - span.end * duration - headway - kZoneGap;
      const double last = stay.end - span.begin * duration + headway + kZoneGap;
      if ((stay.entered || span.enters) && first < start && start < last) start = last;
    });
  }
  return start;
}

double Occupancy::next_departure(const Motion& move, double radius, double earliest, double latest,
                                 double headway) {
  double start = earliest;
  if (move.duration == 0) return start;
  for (double tried = -kInfinity; tried < start && start <= latest && start < kInfinity;) {
    tried = start;
    const Interval times{start - headway, start + move.duration + headway};
    scan(move, radius, times, [&](int, const FixedLeg& other, double reach) {
      const Interval offsets = unsafe_starts(move, other.motion, reach);
      const double begin = other.start + offsets.begin, end = other.start + offsets.end;
      // At the ends too: there one move of the other robot joins the next.
      if (begin - headway <= start && start < end + headway) start = end + headway;
    });
  }
  return start;
}

void Occupancy::safe_intervals(VertexId vertex, double radius, std::vector<Interval>& found) {
  const Vec point = instance_.graph->position(vertex);
  unsafe_.clear();
  if (instance_.zones) {
    for (const int zone : instance_.zones->at(vertex)) {
      scan_zone(zone, [this](int, const Stay& stay) {
        if (stay.entered) unsafe_.push_back({stay.begin, stay.end});
      });
    }
  }
  scan({point, {}, 0}, radius, {0, kInfinity}, [&](int, const FixedLeg& other, double reach) {
    const Interval near = chord(other.motion, point, reach);
    if (!near.empty()) unsafe_.push_back({other.start + near.begin, other.start + near.end});
  });
  std::sort(unsafe_.begin(), unsafe_.end(), [](auto a, auto b) { return a.begin < b.begin; });
  constexpr double kShortest = 1e-6;  // Any less lies between two moves of one robot.
  double from = 0;
  for (const auto [begin, end] : unsafe_) {
    if (begin > from + kShortest) found.push_back({from, begin});
    from = std::max(from, end);
  }
  if (from < kInfinity) found.push_back({from, kInfinity});
}

void Occupancy::find_conflicts(const Track& track, double headway, std::vector<int>& found) {
  for (const Stay& own : track.stays) {
    scan_zone(own.zone, [&](int owner, const Stay& other) {
      const bool near = own.begin < other.end + headway && other.begin < own.end + headway;
      if (near && owner != track.owner && (own.entered || other.entered)) found.push_back(owner);
    });
  }
  for (const FixedLeg& own : track.moves) {
    const Interval times{own.start - headway, own.start + own.motion.duration + headway};
    scan(own.motion, own.radius, times, [&](int owner, const FixedLeg& other, double reach) {
      if (owner == track.owner || (!found.empty() && found.back() == owner)) return;
      for (const double shift : {-headway, 0.0, headway}) {
        if (collide(own.motion, own.start + shift, other.motion, other.start, reach)) {
          return found.push_back(owner);
        }
      }
    });
  }
}

}  // namespace ccbs::timing

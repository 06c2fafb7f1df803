// The quickest ways of a robot that is alone, for choosing who does which task. A vertex keeps one
// heading, so corners are only estimated, but one search serves robots of any similar speed.
#pragma once

#include <cstdint>
#include <vector>

#include "model/graph.hpp"

namespace ccbs::lifelong {

class WayFinder {
 public:
  struct Driver {
    const bool* usable;  // for each row of the arcs
    double speed;
    std::vector<double> corner_times;  // for evenly spaced angles from 0 to pi
  };
  // A way takes its metres at full speed, and what it loses to corners and speed limits.
  struct Way {
    float metres, lost;
  };
  struct Row {
    VertexId from, to;
    float length, speed_limit;
  };

  WayFinder(std::vector<Vec> positions, std::vector<Row> rows);

  // The `most` vertices that are nearest to the sources, or `backwards` that have them nearest.
  const std::vector<VertexId>& spread(const Driver& driver, const std::vector<VertexId>& sources,
                                      bool backwards, size_t most);
  // To a vertex that the last search has found.
  Way way(VertexId vertex) const { return labels_[vertex].way; }
  Way between(const Driver& driver, VertexId start, VertexId goal);
  // The vertices that all searches so far have settled.
  uint64_t effort() const { return effort_; }

 private:
  // The rows at vertex v are rows[first[v]] to rows[first[v + 1] - 1].
  struct Incidence {
    std::vector<int32_t> first, rows;
  };
  struct Label {
    Way way;
    float heading;  // NaN at a source
    bool settled;
  };

  Incidence incidence(VertexId Row::* end) const;
  void search(const Driver& driver, const std::vector<VertexId>& sources, bool backwards,
              VertexId goal, size_t most);

  std::vector<Vec> positions_;
  std::vector<Row> rows_;
  std::vector<float> headings_;
  Incidence outgoing_, incoming_;
  std::vector<Label> labels_;
  std::vector<VertexId> labelled_, settled_;
  uint64_t effort_ = 0;
};

}  // namespace ccbs::lifelong

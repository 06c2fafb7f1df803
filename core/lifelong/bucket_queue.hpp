// The open list of a search over a whole roadmap, in buckets as in Dial's algorithm (1969).
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "model/graph.hpp"

namespace ccbs::lifelong {

// Arcs leave by their times, but in any order within a bucket, so a search may have to correct an
// arc that it has passed. What falls into the present bucket, or far ahead, goes through a heap.
// So whatever the times are, the order is at worst that of Dijkstra's search after one wasted pass.
class BucketQueue {
 public:
  using Entry = std::pair<float, ArcId>;
  static constexpr size_t kBatch = 128;

  explicit BucketQueue(double width) : per_second_(1 / width) {}

  void push(float time, ArcId arc) {
    const int64_t bucket = bucket_of(time);
    if (bucket > present_ && bucket < present_ + kBuckets) {
      ring_[bucket % kBuckets].emplace_back(time, arc);
      ++in_ring_;
    } else {
      heap_.emplace(time, arc);
    }
  }

  // Calls `visit(entries, count)` on batches until none is left. It may push more, no earlier.
  template <typename Visitor>
  void drain(Visitor visit) {
    while (in_ring_ > 0 || !heap_.empty()) {
      present_ = in_ring_ > 0 ? present_ + 1 : bucket_of(heap_.top().first);
      std::vector<Entry>& bucket = ring_[present_ % kBuckets];
      for (size_t first = 0; first < bucket.size(); first += kBatch)
        visit(&bucket[first], std::min(kBatch, bucket.size() - first));
      in_ring_ -= bucket.size();
      bucket.clear();
      while (!heap_.empty() && bucket_of(heap_.top().first) <= present_) {
        const Entry entry = heap_.top();
        heap_.pop();
        visit(&entry, 1);
      }
    }
  }

 private:
  static constexpr int64_t kBuckets = 64;

  int64_t bucket_of(float time) const { return std::min(time * per_second_, 1e18); }

  const double per_second_;
  int64_t present_ = -1;
  size_t in_ring_ = 0;
  std::vector<Entry> ring_[kBuckets];
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> heap_;
};

}  // namespace ccbs::lifelong

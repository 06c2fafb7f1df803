#include "lifelong/strong_components.hpp"

#include <algorithm>
#include <numeric>

namespace ccbs::lifelong {

std::vector<int32_t> strong_components(int32_t count,
                                       std::vector<std::pair<int32_t, int32_t>> links) {
  constexpr int32_t kUnknown = -1;
  std::sort(links.begin(), links.end());
  std::vector<size_t> first(count + 1);
  for (const auto& link : links) ++first[link.first + 1];
  std::partial_sum(first.begin(), first.end(), first.begin());

  std::vector<size_t> next = first;
  std::vector<int32_t> labels(count, kUnknown), found_as(count, kUnknown), lowest(count);
  std::vector<int32_t> path, unlabelled;
  int32_t found = 0, label = 0;
  const auto enter = [&](int32_t node) {
    lowest[node] = found_as[node] = found++;
    path.push_back(node);
    unlabelled.push_back(node);
  };
  for (int32_t root = 0; root < count; ++root) {
    if (found_as[root] == kUnknown) enter(root);
    while (!path.empty()) {
      const int32_t node = path.back();
      if (next[node] < first[node + 1]) {
        const int32_t head = links[next[node]++].second;
        if (found_as[head] == kUnknown) {
          enter(head);
        } else if (labels[head] == kUnknown) {
          lowest[node] = std::min(lowest[node], found_as[head]);
        }
        continue;
      }
      path.pop_back();
      if (!path.empty()) lowest[path.back()] = std::min(lowest[path.back()], lowest[node]);
      if (lowest[node] != found_as[node]) continue;
      for (; labels[node] == kUnknown; unlabelled.pop_back()) labels[unlabelled.back()] = label;
      ++label;
    }
  }
  return labels;
}

}  // namespace ccbs::lifelong

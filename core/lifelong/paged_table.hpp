#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace ccbs::lifelong {

// An array that takes memory only where it has been written to: a fleet visits little of a large
// roadmap. An entry never moves once it has been written to.
template <typename T>
class PagedTable {
 public:
  explicit PagedTable(size_t size, const T& blank = {}) {
    owned_.push_back(std::make_unique<Page>());
    owned_[0]->fill(blank);
    pages_.assign(size / kPageSize + 1, owned_[0].get());
  }

  const T& operator[](size_t index) const {
    return (*pages_[index / kPageSize])[index % kPageSize];
  }
  T& to_write(size_t index) {
    Page*& page = pages_[index / kPageSize];
    if (page == owned_[0].get()) page = owned_.emplace_back(std::make_unique<Page>(*page)).get();
    return (*page)[index % kPageSize];
  }

 private:
  static constexpr size_t kPageSize = 32;
  using Page = std::array<T, kPageSize>;

  std::vector<std::unique_ptr<Page>> owned_;  // the first stays blank, and stands in for the rest
  std::vector<Page*> pages_;
};

}  // namespace ccbs::lifelong

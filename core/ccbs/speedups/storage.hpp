// Containers for a search that may fill its memory: none ever pauses to move much data.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

namespace ccbs::optimal {

template <typename T>
struct Span {
  const T *first = nullptr, *last = nullptr;

  const T* begin() const { return first; }
  const T* end() const { return last; }
  size_t size() const { return last - first; }
  bool empty() const { return first == last; }
  const T& back() const { return last[-1]; }
};

template <typename T>
Span<T> span_of(const std::vector<T>& values) {
  return {values.data(), values.data() + values.size()};
}

// Holds plain values at fixed addresses until it is destroyed.
class Arena {
 public:
  template <typename T>
  T* add(const T& value) {
    return new (take(sizeof(T))) T(value);
  }
  template <typename T>
  Span<T> add_all(const std::vector<T>& values) {
    T* first = static_cast<T*>(take(sizeof(T) * values.size()));
    return {first, std::uninitialized_copy(values.begin(), values.end(), first)};
  }
  size_t bytes() const { return bytes_; }

 private:
  void* take(size_t size) {
    size = (size + 7) & ~size_t{7};
    if (size > room_) {
      constexpr size_t kSmallestBlock = 1 << 10, kLargestBlock = 1 << 20;
      room_ = std::max(size, std::clamp(bytes_, kSmallestBlock, kLargestBlock));
      next_ = blocks_.emplace_back(new char[room_]).get();
      bytes_ += room_;
    }
    room_ -= size;
    next_ += size;
    return next_ - size;
  }

  std::vector<std::unique_ptr<char[]>> blocks_;
  char* next_ = nullptr;
  size_t room_ = 0, bytes_ = 0;
};

// Names a value by 128 bits, so that two values sharing one is far less likely than a fault in
// the hardware. The fingerprint of a set is the sum of its members'.
struct Fingerprint {
  uint64_t low = 0x9e3779b97f4a7c15, high = 0xd1b54a32d192ed03;

  template <typename T>
  Fingerprint then(T value) const {
    static_assert(sizeof(T) <= sizeof(uint64_t));
    uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof(T));
    const uint64_t mixed = scramble(low ^ bits);
    return {mixed + high, scramble(high + bits) ^ (mixed << 1)};
  }
  Fingerprint operator+(Fingerprint other) const { return {low + other.low, high + other.high}; }
  bool operator==(Fingerprint other) const { return low == other.low && high == other.high; }

 private:
  static uint64_t scramble(uint64_t bits) {
    bits = (bits ^ (bits >> 31)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 29)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 32);
  }
};

// Remembers pointers by fingerprint. Once it is large, new entries push old ones out.
template <typename T>
class Memo {
 public:
  T* find(Fingerprint key) const {
    for (size_t probe = 0; probe < kProbes; ++probe) {
      const Slot& slot = slots_[(key.low + probe) & (slots_.size() - 1)];
      if (!slot.value || slot.key == key) return slot.value;
    }
    return nullptr;
  }
  T* keep(Fingerprint key, T* value) {
    if (++kept_ * 2 > slots_.size() && slots_.size() < kMostSlots) {
      std::vector<Slot> old(slots_.size() * 4);
      old.swap(slots_);
      for (const Slot& slot : old) {
        if (slot.value) insert(slot);
      }
    }
    insert({key, value});
    return value;
  }
  size_t bytes() const { return slots_.size() * sizeof(Slot); }

 private:
  static constexpr size_t kProbes = 8, kMostSlots = 1 << 20;
  struct Slot {
    Fingerprint key;
    T* value = nullptr;
  };

  void insert(const Slot& entry) {
    const size_t mask = slots_.size() - 1;
    size_t chosen = entry.key.high % kProbes;
    for (size_t probe = 0; probe < kProbes; ++probe) {
      const Slot& slot = slots_[(entry.key.low + probe) & mask];
      if (slot.value && !(slot.key == entry.key)) continue;
      chosen = probe;
      break;
    }
    slots_[(entry.key.low + chosen) & mask] = entry;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(256);
  size_t kept_ = 0;
};

}  // namespace ccbs::optimal

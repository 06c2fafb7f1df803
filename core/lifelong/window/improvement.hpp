// Large neighbourhood search on the courses, with priority inheritance as in PIBT (Okumura et al.,
// 2022): a delayed robot takes a better course, those that it displaces find new ones, and may
// displace others in turn. The chain is kept if the fleet gains, and otherwise undone.
#pragma once

#include "anytime/random.hpp"
#include "lifelong/window/course_search.hpp"

namespace ccbs::lifelong {

class Improvement {
 public:
  Improvement(const Hops& hops, Holds& holds, anytime::Random& random)
      : holds_(holds), random_(random), clock_(hops.lanes().clock()), search_(hops, holds) {}

  // The holds must be those of these movers. Each gets one try, whatever the deadline.
  void run(std::vector<Mover>& movers, double deadline);

 private:
  struct Link {
    int mover;
    int grace;  // the slot before which it may displace nobody
    Course before;
  };

  float delay(int index, const Course& course) const;
  float try_chain(int leader);
  void lift(int index, int grace);
  void undo(size_t planned);

  Holds& holds_;
  anytime::Random& random_;
  const WorkClock& clock_;
  CourseSearch search_;
  std::vector<Mover>* movers_ = nullptr;
  std::vector<float> least_costs_;
  std::vector<Link> chain_;  // Those beyond its length are kept for their memory.
  size_t length_ = 0;
};

}  // namespace ccbs::lifelong

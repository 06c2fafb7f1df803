// Carries the last round's courses over into this one.
#pragma once

#include "lifelong/window/holds.hpp"
#include "lifelong/window/lead_in.hpp"

namespace ccbs::lifelong {

// Gives each mover the hops of its robot's itinerary that follow the lead-in, and adds its holds.
// They keep their order, each as early as it can be. A course ends before a hop that is not free.
void resume_courses(std::vector<Mover>& movers, const std::vector<Robot>& robots,
                    const LeadIn& lead_in, const Hops& hops, Holds& holds);

}  // namespace ccbs::lifelong

#pragma once

#include "anytime/lazy_sipp.hpp"

namespace ccbs::anytime {

// What the stages of one anytime search share: a plan in the making, and the means to change it.
struct Workspace {
  Workspace(const Instance& instance, Effort& effort, Random& random)
      : instance(instance),
        effort(effort),
        random(random),
        reservations(instance, effort),
        sipp(instance, reservations, effort, random),
        routes(instance.agents.size()) {}

  int agent_count() const { return static_cast<int>(routes.size()); }
  double arrival(int agent) const {
    return instance.arrival(instance.agents[agent], routes[agent]);
  }
  // The time that the agent takes to drive its own diameter and the margin.
  double time_to_clear(const Agent& agent) const {
    return (2 * agent.radius + instance.margin) * agent.pace;
  }
  // Withdraws the agent's route. The others leave it room at its start until it may go, and for
  // as long again as it takes to drive `diameters` of its own size.
  void withdraw(int agent, double diameters) {
    const Agent& robot = instance.agents[agent];
    reservations.hold_start(agent, robot.start_time + diameters * time_to_clear(robot));
  }

  const Instance& instance;
  Effort& effort;
  Random& random;
  ReservationTable reservations;
  LazySipp sipp;
  std::vector<Route> routes;
};

}  // namespace ccbs::anytime

# The outcome of a request. Without a plan, trajectories is empty and both costs are NaN.

uint8 INVALID=0  # the request is malformed, or the node could not serve it
uint8 OPTIMAL=1  # a collision-free plan, proved optimal
uint8 FEASIBLE=2  # a collision-free plan, not proved optimal
uint8 INFEASIBLE=3  # proved to have no plan
uint8 TIMEOUT=4  # no plan was found in time, and one may exist
uint8 CANCELLED=5  # no plan was found before the request was cancelled

std_msgs/Header header  # the stamp is t = 0
string request_id
uint8 status
string message  # the cause, when there is no plan

float64 sum_of_costs  # seconds
float64 makespan  # seconds
float64 lower_bound  # proved, for the objective
float64 solve_time  # seconds
Trajectory[] trajectories  # in the order of the request's robots

Trajectory[] moving  # the request's robots under way, unchanged
string objective
float64 margin  # metres of clearance that any two robots keep
uint64 nodes_expanded
uint64 sipp_calls
float64 tolerance  # metres that a robot may stray; 0 if it was not planned for an executor

# How far a task has got. A time is zero until it is known.

uint8 QUEUED=0
uint8 ACTIVE=1
uint8 DONE=2
uint8 FAILED=3
uint8 CANCELLED=4

string id
string robot  # empty until one is chosen
uint8 status
string message  # why it is held up, or why it ended undone
uint32 stops_done
builtin_interfaces/Time started
builtin_interfaces/Time expected_finish
builtin_interfaces/Time finished
float64 waited  # seconds that its robot has stood for others
string cause  # the kind of `message`, for programs: cut_off, robot_stuck, refused, ...
builtin_interfaces/Time promised  # the finish that was expected when it started
builtin_interfaces/Time deadline
int32 priority
bool late  # it was done after its deadline, or is open and expected to be
string metadata  # the task's, as JSON; empty if it has none
builtin_interfaces/Time waiting_since  # since when its robot has waited at a stop for a release
bool released  # that release has come, and the robot has yet to leave
uint32 runs  # of a task that recurs: how many have been due

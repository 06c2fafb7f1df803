# The open tasks, and those that ended last.

std_msgs/Header header
string executor_id  # changes when the executor is restarted
TaskState[] tasks
uint32 unlisted  # open tasks that are left out: all but the oldest 1,000 and each robot's first

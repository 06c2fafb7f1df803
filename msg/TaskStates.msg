# Every open task, and those that ended last.

std_msgs/Header header
string executor_id  # changes when the executor is restarted
TaskState[] tasks

"""The executor node as a service: its journal, and its HTTP API."""

import re
import signal
import sqlite3
from contextlib import closing

from rclpy.action import ActionClient
from ros_client import result_of, wait_for
from service_fixtures import CROSS, Api, save_scenario, task
from std_srvs.srv import Trigger

from ccbs_planner import msg
from ccbs_planner.action import RunTask


def test_it_serves_the_api_and_answers_ros_only_from_the_disk(ros):
    def start():
        site = save_scenario(ros.folder, CROSS | {"tasks": []})
        kept = {"journal_file": "fleet.db", "keep_tasks": True}
        node = ros.start("executor_node", scenario=site, roadmap_file=site, http=0, **kept)
        return node, Api(wait_for(lambda: re.search(r"http://\S+", node.output), "the API")[0])

    def send(name):
        stops = [msg.Stop(goal=msg.Vertex(name="east"))]
        return action.send_goal_async(RunTask.Goal(task=msg.Task(id=name, stops=stops)))

    node, api = start()
    action = ActionClient(ros.node, RunTask, "run_task")
    wait_for(action.server_is_ready, "the action")
    assert api.post("tasks", task("by HTTP")).status == 201
    with closing(sqlite3.connect(ros.folder / "fleet.db")) as other:
        other.execute("BEGIN IMMEDIATE")  # No write of the node's gets through.
        sent = send("by ROS")
        wait_for(lambda: api.get("health").status == 503, "the trouble")
        refusal = ros.call(Trigger, "pause")
        assert not refusal.success and "a crash would undo it" in refusal.message
        assert not sent.done()
    assert result_of(sent).accepted
    node.popen.send_signal(signal.SIGKILL)
    node.wait()

    node, api = start()
    assert api.get("fleet").body["paused"]
    assert node.interrupt() == 0
    kept = [(each["id"], each["status"]) for each in start()[1].get("tasks").body["tasks"]]
    assert kept == [("by HTTP", "queued"), ("by ROS", "queued")]

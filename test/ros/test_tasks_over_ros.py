"""A shift through the real nodes over DDS: the action, the services and the client."""

import signal

import pytest
from action_msgs.msg import GoalStatus
from fleet_client import NIMBLE, Fleet
from rclpy.action import ActionClient
from ros_client import Client, result_of, wait_for
from visualization_msgs.msg import Marker, MarkerArray

from ccbs_planner import Closures, InputError, msg
from ccbs_planner.action import RunTask
from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.ros.client import FleetClient

# Two ways from west to east. `idle` stands on the short one.
SITE = """
roadmap:
  vertices: {west: [0, 0], mid: [2, 0], east: [4, 0], nw: [0, 2], ne: [4, 2], bay: [2, -1.5]}
  edges: [[west, mid], [mid, east], [west, nw], [nw, ne], [ne, east], [mid, bay]]
robots:
  - {name: ant, start: west, radius: 0.25, speed: 2}
  - {name: bee, start: ne, radius: 0.25, speed: 2}
  - {name: idle, start: mid, radius: 0.25, speed: 2}
tasks: []
"""
CLOCK = ["/clock:=clock"]  # so that these nodes have their own
PATIENCE = 60


class Site:
    def __init__(self, ros):
        self.ros, self.scenario = ros, ros.folder / "site.yaml"
        self.scenario.write_text(SITE)
        self.start_planner()
        self.start_executor("journal.json")
        ros.start("robots_node", CLOCK, scenario=self.scenario, time_scale=10, **NIMBLE)
        self.watch = Fleet(ros, dict.fromkeys(("ant", "bee", "idle"), 0.25))

    def start_planner(self):
        aside = [f"{topic}:=planner/{topic}" for topic in ("goals", "result", "fleet_plan")]
        self.planner = self.ros.start("planner_node", aside, roadmap_file=self.scenario)

    def start_executor(self, journal):
        parameters = {"scenario": self.scenario, "use_sim_time": True, "journal_file": journal}
        self.executor = self.ros.start("executor_node", CLOCK, **parameters, **NIMBLE)

    def send(self, **fields):
        """With a plain action client. Returns the goal's handle and its feedback."""
        client, feedback = ActionClient(self.ros.node, RunTask, "run_task"), []
        wait_for(client.server_is_ready, "the action")
        sent = client.send_goal_async(RunTask.Goal(task=msg.Task(**fields)), feedback.append)
        return result_of(sent), feedback


def kill(process):
    process.popen.send_signal(signal.SIGKILL)
    process.wait()


def stop(vertex, **fields):
    return msg.Stop(goal=msg.Vertex(name=vertex), **fields)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Client(tmp_path_factory.mktemp("tasks")) as ros:
        site = Site(ros)
        with FleetClient(ros.namespace, PATIENCE) as site.fleet:
            site.fleet.wait_until_ready()
            yield site
        assert site.watch.least_clearance() > 0


def test_the_action_gives_feedback_and_a_result_and_can_be_cancelled(site):
    handle, feedback = site.send(robot="ant", stops=[stop("east", heading=2.0), stop("west")])
    answer = result_of(handle.get_result_async())
    state = answer.result.state
    assert answer.status == GoalStatus.STATUS_SUCCEEDED and state.id.startswith("task-")
    assert (state.status, state.robot, state.stops_done) == (msg.TaskState.DONE, "ant", 2)
    assert any(each.feedback.state.expected_finish.sec for each in feedback)

    handle, _ = site.send(id="long", robot="ant", stops=[stop("nw", dwell=1e4)])
    twin = result_of(site.send(id="long", stops=[stop("nw")])[0].get_result_async())
    assert twin.status == GoalStatus.STATUS_ABORTED and "open already" in twin.result.state.message
    assert result_of(handle.cancel_goal_async()).goals_canceling
    answer = result_of(handle.get_result_async())
    assert answer.status == GoalStatus.STATUS_CANCELED
    assert site.fleet.wait("long", PATIENCE).status is TaskStatus.CANCELLED


@pytest.mark.parametrize("named", [False, True])
def test_a_finished_task_that_comes_again_runs_only_for_a_restarted_client(site, named):
    task = msg.Task(id=f"again-{named}", robot="ant", stops=[stop("west", dwell=5.0)])

    def finishes(name):
        client = ActionClient(site.ros.node, RunTask, "run_task")
        wait_for(client.server_is_ready, "the action")
        goal = RunTask.Goal(task=task, client=name if named else "")
        answers = [
            result_of(result_of(client.send_goal_async(goal)).get_result_async()) for _ in "12"
        ]
        site.ros.destroy(client)
        assert {each.status for each in answers} == {GoalStatus.STATUS_SUCCEEDED}
        return [each.result.state.finished for each in answers]

    first, restarted = finishes("first"), finishes("restarted")
    assert first[0] == first[1] != restarted[0] == restarted[1]


def test_the_client_repeats_a_task_only_if_it_got_no_answer(site, monkeypatch):
    fleet, task = site.fleet, Task("patrol", [Stop("west", dwell=0.2)], "ant")

    def lose_the_answer(*_):
        raise TimeoutError

    with monkeypatch.context() as patch, pytest.raises(TimeoutError):
        patch.setattr("rclpy.action.client.ClientGoalHandle.get_result_async", lose_the_answer)
        fleet.submit(task)
    fleet.spin_until(lambda: any(each.id == "patrol" for each in fleet.tasks()), PATIENCE)
    finished = fleet.wait("patrol", PATIENCE).finished
    assert fleet.wait(fleet.submit(task), PATIENCE).finished == finished
    assert fleet.wait(fleet.submit(task), PATIENCE).finished > finished


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"stops": []}, "no stops"),
        ({"stops": [stop("moon")]}, "unknown vertex 'moon'"),
        ({"stops": [stop("east")], "robot": "ghost"}, "'ghost' is not in the fleet"),
        ({"stops": [stop("east"), stop("ne", dwell=-1.0)]}, "stop 2: the dwell"),
        ({"stops": [stop("east", actions="pick")]}, "not JSON"),
        ({"stops": [stop("east", actions="[1]")]}, "list of objects"),
    ],
)
def test_a_bad_task_is_aborted_with_its_cause(site, fields, cause):
    answer = result_of(site.send(**fields)[0].get_result_async())
    assert answer.status == GoalStatus.STATUS_ABORTED and cause in answer.result.state.message
    assert answer.result.state.cause == "refused"


def test_closures_and_the_roster_change_by_service_and_show_in_rviz(site):
    fleet, door = site.fleet, Closures(edges=[("mid", "bay")])
    for bad, cause in (
        (lambda: fleet.close_lanes(Closures(["moon"])), "unknown vertex"),
        (lambda: fleet.pin("ghost"), "not in the fleet"),
        (lambda: fleet.cancel("none"), "not known"),
        (lambda: fleet.add_robot("{name: ant, radius: 0.2, speed: 1}"), "named twice"),
        (lambda: fleet.submit(Task("t", [Stop("moon")])), "unknown vertex"),
    ):
        with pytest.raises(InputError, match=cause):
            bad()
    markers = site.ros.listen(MarkerArray, "fleet_markers")
    fleet.close_lanes(door)
    markers.first(lambda m: any((k.ns, k.action) == ("closures", Marker.ADD) for k in m.markers))
    fleet.spin_until(lambda: fleet.progress.closed.edges, PATIENCE)
    fleet.open_lanes(door)

    fleet.add_robot("{name: new, radius: 0.25, speed: 2}")
    assert "new/odom" in site.watch.robot("new").message
    fleet.remove_robot("new")
    fleet.spin_until(lambda: len(fleet.progress.robots) == 3, PATIENCE)


def test_a_shift_is_finished_though_the_planner_and_then_the_executor_are_killed(site):
    fleet = site.fleet
    work = [("ant", "east"), ("bee", "east"), ("", "west"), ("ant", "ne"), ("bee", "mid")] * 2
    fleet.pause()
    ids = [
        fleet.submit(Task(f"t{number}", [Stop(place, dwell=1), Stop("bay")], robot))
        for number, (robot, place) in enumerate(work)
    ]
    fleet.submit(Task("later", [Stop("west")], at=1e6))
    fleet.resume()
    fleet.wait(ids[0], PATIENCE)
    kill(site.planner)
    fleet.wait(ids[3], PATIENCE)
    site.start_planner()
    kill(site.executor)
    site.start_executor("journal.json")
    assert {fleet.wait(task_id, PATIENCE).status for task_id in ids} == {TaskStatus.DONE}
    wait_for(lambda: "ready" in site.executor.output, "the executor")
    assert "resuming" in site.executor.output
    fleet.cancel("later")
    assert fleet.wait("later", PATIENCE).status is TaskStatus.CANCELLED


def test_without_its_journal_a_restarted_executor_tells_the_client_what_is_lost(site):
    fleet = site.fleet
    fleet.submit(Task("lost", [Stop("west", dwell=1e4)]))
    kill(site.executor)
    site.start_executor("another.json")
    report = fleet.wait("lost", PATIENCE)
    assert report.status is TaskStatus.FAILED and "restarted" in report.message

    fleet.submit(Task("lost", [Stop("west", dwell=1e4)]))
    assert site.executor.interrupt() == 0
    assert "shutting down" in fleet.wait("lost", PATIENCE).message

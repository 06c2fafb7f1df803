"""The executor in a building, with Open-RMF's lift and door messages over real DDS."""

import json

import pytest
from building_fixtures import two_levels
from fleet_client import NIMBLE
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros_client import wait_for
from visualization_msgs.msg import Marker, MarkerArray

from ccbs_planner.fleet import Stop, Task, TaskStatus
from ccbs_planner.msg import FleetProgress
from ccbs_planner.ros.client import FleetClient

lift_msgs = pytest.importorskip("rmf_lift_msgs.msg", reason="rmf_lift_msgs is missing")
door_msgs = pytest.importorskip("rmf_door_msgs.msg", reason="rmf_door_msgs is missing")
pytest.importorskip("nav2_msgs", reason="nav2_msgs is missing")
LiftRequest, LiftState, DoorMode = lift_msgs.LiftRequest, lift_msgs.LiftState, door_msgs.DoorMode


class Supervisors:
    """With a lift and a door behind them that do at once what they are asked."""

    def __init__(self, node):
        self.lift = LiftState(lift_name="Lift1", current_floor="g", session_id="ccbs_planner")
        self.lift.current_mode, self.floors, self.sessions = LiftState.MODE_FIRE, [], {}
        self.door_requests = []
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._topics = [
            node.create_publisher(kind, topic, 10)
            for kind, topic in (
                (LiftState, "lift_states"),
                (door_msgs.DoorState, "door_states"),
                (door_msgs.SupervisorHeartbeat, "door_supervisor_heartbeat"),
            )
        ]
        node.create_subscription(LiftRequest, "adapter_lift_requests", self._on_lift, latched)
        node.create_subscription(door_msgs.DoorRequest, "adapter_door_requests", self._on_door, 10)
        node.create_timer(0.03, self._tell)

    def _on_lift(self, request):
        lift = self.lift
        if request.request_type == LiftRequest.REQUEST_END_SESSION:
            lift.session_id, lift.door_state = "", LiftState.DOOR_CLOSED
        elif request.lift_name == lift.lift_name:
            self.floors.append(request.destination_floor)
            lift.current_floor = lift.destination_floor = request.destination_floor
            lift.session_id, lift.door_state = request.session_id, LiftState.DOOR_OPEN

    def _on_door(self, request):
        self.door_requests.append(request.requested_mode.value)
        self.sessions.pop(request.requester_id, None)
        if request.requested_mode.value == DoorMode.MODE_OPEN:
            self.sessions[request.requester_id] = request.request_time

    def _tell(self):
        mode = DoorMode(value=DoorMode.MODE_OPEN if self.sessions else DoorMode.MODE_CLOSED)
        sessions = [
            door_msgs.Session(requester_id=k, request_time=v) for k, v in self.sessions.items()
        ]
        messages = (
            self.lift,
            door_msgs.DoorState(door_name="main", current_mode=mode),
            door_msgs.SupervisorHeartbeat(
                all_sessions=[door_msgs.DoorSessions(door_name="main", sessions=sessions)]
            ),
        )
        for topic, message in zip(self._topics, messages):
            topic.publish(message)


def test_a_nav2_robot_waits_out_fire_mode_rides_changes_its_map_and_passes_a_door(ros):
    scenario, fleet_file = ros.folder / "site.json", ros.folder / "fleet.yaml"
    doors = {"main": {"edges": [["up_hall", "up_bay"]]}}
    scenario.write_text(json.dumps(two_levels(doors=doors, a="g_hall") | {"tasks": []}))
    fleet_file.write_text(
        "robots: [{name: a, radius: 0.3, speed: 1, link: nav2}]\n"
        "building: {link: rmf, gates: {east: {name: Lift1}}}\n"
    )
    building, files = Supervisors(ros.node), {"fleet_file": fleet_file, **NIMBLE}
    ros.start("robots_node", scenario=scenario, time_scale=10, **files)
    ros.start("executor_node", roadmap_file=scenario, use_sim_time=True, patience=3600, **files)
    progress = ros.listen(FleetProgress, "progress")
    with FleetClient(ros.namespace, timeout=60) as fleet:
        fleet.wait_until_ready()
        fleet.submit(Task("up", [Stop("up_bay")], "a"))
        progress.first(lambda each: any("is in fire mode" in gate.fault for gate in each.gates))
        wait_for(lambda: not building.lift.session_id, "the end of an earlier run's session")
        assert not building.floors
        building.lift.current_mode = LiftState.MODE_AGV
        assert fleet.wait("up", 120).status is TaskStatus.DONE
    wait_for(lambda: not (building.lift.session_id or building.sessions), "both to be given back")
    assert list(dict.fromkeys(building.floors)) == ["g", "up"]
    assert DoorMode.MODE_OPEN in building.door_requests
    (robot,) = progress.first(lambda each: each.arrived and each.robots[0].level == "up").robots
    assert (robot.position.x, robot.position.y) == pytest.approx((5, -3), abs=0.3)

    def disks(message):
        return [each for each in message.markers if each.type == Marker.CYLINDER]

    disk = disks(ros.listen(MarkerArray, "fleet_markers").first(disks))[0]
    assert disk.ns == "level up" and disk.pose.position.z > 3
    assert disk.pose.position.x == pytest.approx(5, abs=0.3)

import numpy as np
import pytest
import shapely
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker

from ccbs_planner import Closures, Edge, Obstacle, Roadmap, Trajectory, Waypoint
from ccbs_planner.fleet import RobotState
from ccbs_planner.fleet.reports import RobotStatus
from ccbs_planner.ros import markers
from ccbs_planner.ros.conversion import yaw_of

VERTICES = {"a": (0, 0), "b": (4, 0), "c": (4, 3)}
ROBOT = Trajectory(
    "r1", 0.3, [Waypoint(0, 0, 0), Waypoint(4, 4, 0), Waypoint(6, 4, 0), Waypoint(9, 4, 3)]
)


def by_namespace(drawn):
    return {marker.ns: marker for marker in drawn}


def corners(marker):
    return [(point.x, point.y) for point in marker.points]


def place(marker):
    return (marker.pose.position.x, marker.pose.position.y)


def test_only_a_one_way_edge_has_an_arrow_and_it_points_its_way():
    roadmap = Roadmap(VERTICES, [("a", "b"), Edge("c", "b", one_way=True)])
    drawn = by_namespace(markers.roadmap_markers(roadmap, "map"))
    assert len(drawn["edges"].points) == 4
    tip, left, right = corners(drawn["one_way"])
    assert tip[0] == pytest.approx(4)
    assert tip[1] < 1.5 < left[1] == right[1]


@pytest.mark.parametrize("old_shapely", [False, True])
def test_triangles_cover_an_obstacle_but_not_its_hole_and_face_up(old_shapely, monkeypatch):
    if old_shapely:
        monkeypatch.delattr(shapely, "constrained_delaunay_triangles", raising=False)
    outline = [(-2, -2), (9, -2), (9, 1), (6, 1), (6, 5), (-2, 5)]
    wall = Obstacle(outline, [[(-1, -1), (5, -1), (5, 4), (-1, 4)]])
    drawn = by_namespace(markers.roadmap_markers(Roadmap(VERTICES, [], obstacles=[wall]), "map"))
    triangles = shapely.polygons(np.reshape(corners(drawn["obstacles"]), (-1, 3, 2)))
    assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
    difference = shapely.union_all(triangles) ^ shapely.Polygon(wall.outline, wall.holes)
    assert difference.area < 1e-9


def test_a_robot_is_a_labelled_disk_of_true_size_with_its_goal_path_and_waits():
    drawn = by_namespace(markers.robot_markers([ROBOT], "map"))
    assert (drawn["robots"].scale.x, drawn["robots"].scale.y) == (0.6, 0.6)
    assert (place(drawn["robots"]), place(drawn["goals"])) == ((0, 0), (4, 3))
    assert drawn["labels"].text == "r1"
    assert corners(drawn["paths"]) == [(0, 0), (4, 0), (4, 3)]
    assert corners(drawn["waits"]) == [(4, 0)]


def test_closures_faults_and_who_waits_for_whom_are_drawn_and_removed():
    roadmap = Roadmap(VERTICES, [("a", "b")])
    (closed,) = markers.closure_markers(Closures(edges=[("a", "b")]), roadmap)
    assert corners(closed) == [(0, 0), (4, 0)]
    assert markers.closure_markers(Closures(), roadmap)[0].action == Marker.DELETE
    robots = [
        RobotStatus("r1", RobotState.WAITING, pose=(0, 0, 0), waiting_for="r2"),
        RobotStatus("r2", RobotState.STUCK, pose=(3, 0, 0)),
    ]
    drawn = by_namespace(markers.trouble_markers(robots, {"r1": 0.2, "r2": 0.4}, "map"))
    assert corners(drawn["waiting"])[:2] == [(0, 0), (2.6, 0)]
    assert np.hypot(*(np.array(corners(drawn["faults"])) - (3, 0)).T) == pytest.approx(0.6)


def test_a_robot_faces_its_own_yaw_or_else_its_first_move():
    northward = [Waypoint(0, 0, 0), Waypoint(1, 0, 0), Waypoint(2, 0, 1)]
    for waypoints, yaw in ((northward, np.pi / 2), ([Waypoint(0, 0, 0, yaw=-1.0)], -1)):
        nose = by_namespace(markers.robot_markers([Trajectory("r", 0.3, waypoints)], "m"))[
            "headings"
        ]
        assert yaw_of(nose.pose.orientation) == pytest.approx(yaw)


def test_a_scene_clears_the_last_and_repeats_no_id():
    fleet = [Trajectory(f"r{number}", 0.3, ROBOT.waypoints) for number in range(100)]
    roadmap = Roadmap(VERTICES, [("a", "b")])
    scene = markers.scene(markers.roadmap_markers(roadmap, "m") + markers.robot_markers(fleet, "m"))
    assert (scene.markers[0].action, scene.markers[0].ns) == (Marker.DELETEALL, "")
    assert len({(marker.ns, marker.id) for marker in scene.markers}) == len(scene.markers)
    assert len({str(marker.color) for marker in scene.markers if marker.ns == "robots"}) == 100
    assert len(serialize_message(scene)) < 250_000


def test_places_a_battery_and_a_load_are_drawn():
    roadmap = Roadmap(VERTICES, []).with_places(chargers=["a"], parking=["b"], no_waiting=["c"])
    drawn = by_namespace(markers.roadmap_markers(roadmap, "map"))
    for kind, (name,) in roadmap.places.items():
        assert np.mean(corners(drawn[kind]), axis=0) == pytest.approx(VERTICES[name])
    robot = RobotStatus("r", RobotState.DRIVING, battery=0.25, loaded=True)
    drawn = by_namespace(markers.equipment_markers(robot, 0.4, "map", 3))
    assert drawn.keys() == {"batteries", "loads"}
    assert np.arctan2(*corners(drawn["batteries"])[-1][::-1]) == pytest.approx(np.pi / 2)
    assert not markers.equipment_markers(RobotStatus("r", RobotState.IDLE), 0.4, "map", 3)


def test_a_robots_name_stands_clear_of_its_disk():
    label = by_namespace(markers.robot_markers([ROBOT], "map"))["labels"]
    assert place(label)[0] == 0
    assert place(label)[1] - label.scale.z / 2 > 1.25 * ROBOT.radius  # the battery's ring


def test_stations_are_named_and_other_vertices_only_while_they_are_few():
    def names(vertices):
        roadmap = Roadmap(vertices, [*map(tuple, ("ab", "bc", "ad", "de"))]).with_places(
            chargers=["a"]
        )
        roadmap.stations = {"Goods in": ["b"]}
        return {m.text: m for m in markers.roadmap_markers(roadmap, "map") if m.text}

    vertices = VERTICES | {"d": (-4, 0), "e": (-4, -3)}
    few = names(vertices)
    assert {text: marker.ns for text, marker in few.items()} == {
        "a": "stations",
        "Goods in": "stations",
        "c": "stations",
        "d": "names",
        "e": "stations",
    }
    assert place(few["c"])[1] > 3 and place(few["e"])[1] < -3  # on the side away from the lane
    assert 0 < few["Goods in"].scale.x < few["Goods in"].scale.z
    crowd = {f"v{number}": (number, 9) for number in range(markers.MAX_NAMED)}
    assert names(vertices | crowd).keys() == {"a", "Goods in"}

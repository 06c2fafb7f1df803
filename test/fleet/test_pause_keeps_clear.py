"""A pause leaves no robot where nobody may wait."""

import pytest
from fleet_fixtures import Site


def corridor(onward):
    vertices = {"west": (0, 0), "sill": (3, 0), "far": onward}
    site = Site(vertices, "west-sill-far", places={"no_waiting": ["sill"]})
    site.add("a", "west")
    site.send("a", "far")
    return site


@pytest.mark.parametrize("whole_fleet", [True, False])
@pytest.mark.parametrize("onward", [(8, 0), (0, 3)], ids=["straight", "sharp corner"])
def test_a_paused_robot_stops_just_clear_of_the_sill(whole_fleet, onward):
    for tenths in range(22, 42, 2):
        site = corridor(onward)
        site.run(tenths / 10)
        before = site.robots["a"].driven
        site.fleet.pause() if whole_fleet else site.fleet.pause_robot("a")
        site.run(5)
        assert abs(site.robots["a"].position - site.at("sill")) > 0.39
        assert site.robots["a"].driven - before < 1.6
        site.fleet.resume() if whole_fleet else site.fleet.resume_robot("a")
        assert site.finish(20) == ["done"]

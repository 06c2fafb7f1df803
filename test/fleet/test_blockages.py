"""Which arcs a robot that is an obstacle leaves to the others."""

import pytest

from ccbs_planner import Roadmap
from ccbs_planner.execution import Vehicle
from ccbs_planner.fleet.traffic.blockages import Blockages
from ccbs_planner.fleet.traffic.footprints import Footprint
from ccbs_planner.fleet.traffic.lanes import Lanes
from ccbs_planner.model.closures import Closures


@pytest.mark.parametrize("curves", [None, []], ids=["pieces", "whole edges"])
def test_a_lane_that_leads_away_from_a_wanted_connector_must_not_pass_the_robot(curves):
    places = {"fork": (0, 0), "past": (4, 0.8), "away": (-4, 0)}
    lanes = Lanes(Roadmap(places, [("fork", "past"), ("fork", "away")]), 0.5, curves)
    blockages = Blockages(lanes)
    blockages.set_type(Vehicle("any", 0.3, 1), 0.05, Closures(), reverses=False)
    blockages.place("lost", Footprint((2 + 0j,), wanted=(2 + 0j, 0j)).kept_clear, 0.35)
    usable = blockages.types()[0].usable
    for end, is_open in (("past", False), ("away", True)):
        arcs = [arc for arc in range(len(usable)) if lanes.edge_names(arc) == ("fork", end)]
        assert usable[arcs].all() == is_open

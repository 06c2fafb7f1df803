"""openTCS plant models."""

import math
import re
from pathlib import Path

import pytest

from ccbs_planner import InputError, Zone
from ccbs_planner.formats import read_roadmap

pytestmark = pytest.mark.usefixtures("samples")


def limits(roadmap):
    arcs = [tuple(roadmap.names[end] for end in arc) for arc in roadmap.arcs]
    return dict(zip(arcs, roadmap.speed_limits.tolist()))


def changed(name, old, new):
    text = Path(f"opentcs/{name}.xml").read_text()
    assert old in text
    Path("changed.xml").write_text(text.replace(old, new))
    return "changed.xml"


@pytest.mark.parametrize("name", ["old", "new"])
def test_both_versions_give_the_same_lanes_stations_parking_and_blocks(name, warned):
    roadmap = read_roadmap(f"opentcs/{name}.xml")
    assert roadmap.positions.tolist() == [[0, 0], [4, 0], [4, 3.5]]
    assert limits(roadmap) == {
        ("Gate", "Bay"): 1.0,
        ("Bay", "Gate"): 0.3,
        ("Bay", "Shelf"): 0.5,
        ("Shelf", "Gate"): 1.0,
    }
    assert roadmap.stations == {"Charger": ["Bay"], "Goods in": ["Shelf"]}
    assert roadmap.parking == roadmap.chargers == ("Bay",)
    assert roadmap.zones == (Zone("Aisle", ["Shelf"], [("Bay", "Shelf")]),)
    assert roadmap.turning.headings == {"Bay": pytest.approx(math.pi / 2)}
    assert roadmap.no_waiting == (("Gate",) if name == "old" else ())
    assert not warned


def test_a_device_that_opens_for_a_path_is_a_door():
    (door,) = read_roadmap("opentcs/new.xml").building.doors
    assert (door.name, door.edges) == ("Shutter", (("Gate", "Bay"),))


def test_a_locked_path_is_left_out_of_the_lanes_and_its_block(warned):
    old = 'maxVelocity="500" maxReverseVelocity="0" locked="false"'
    roadmap = read_roadmap(changed("new", old, old.replace("false", "true")))
    assert ("Bay", "Shelf") not in limits(roadmap)
    assert roadmap.zones == (Zone("Aisle", ["Shelf"]),)
    assert "'Bay --- Shelf' (it is locked)" in warned[0]


def test_points_that_are_placed_only_in_the_drawing_are_taken_from_there(warned):
    drawn = "".join(
        f'<modelLayoutElement visualizedObjectName="{name}" layer="0">'
        f'<property name="POSITION_X" value="{x}"/><property name="POSITION_Y" value="500"/>'
        "</modelLayoutElement>"
        for name, x in (("Gate", 0), ("Bay", 2000), ("Shelf", 5000))
    )
    text = re.sub(r'Position="\d+"', 'Position="0"', Path("opentcs/old.xml").read_text())
    Path("flat.xml").write_text(text)
    with pytest.raises(InputError, match="line 2: all its points lie at one position"):
        read_roadmap("flat.xml")
    Path("flat.xml").write_text(
        text.replace("</model>", f"<visualLayout>{drawn}</visualLayout></model>")
    )
    assert read_roadmap("flat.xml").positions.tolist() == [[0, 0.5], [2, 0.5], [5, 0.5]]
    assert "those of its drawing are used" in warned[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('destinationPoint="Shelf"', 'destinationPoint="Shelv"', "line 11: no point .*'Shelf'"),
        (
            'positionY="3500" positionZ="0" v',
            'positionZ="0" v',
            "line 5: <point> has no 'positionY'",
        ),
        ('maxVelocity="500"', 'maxVelocity="0,5"', "line 11: maxVelocity: .*with a point"),
        ('<member name="Goods in"', '<member name="Goods"', "line 31: no point, path or location"),
        ('name="Shelf" p', 'name="Bay" p', "line 5: point 'Bay' is named twice"),
        ("PARK_POSITION", "PARKING", "line 4: a point's type is one of"),
    ],
)
def test_a_bad_model_is_refused_at_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read_roadmap(changed("new", old, new))

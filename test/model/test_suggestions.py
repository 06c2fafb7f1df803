import pytest

from ccbs_planner.model.errors import suggestion


class LookUpOnly(dict):
    def __iter__(self):
        raise AssertionError("a pass over every name is too slow for a control thread")


@pytest.mark.parametrize("typed", ["Dock_7", "dcok_7", "dock7", "dockk_7", "dock-7", "dock_7 "])
@pytest.mark.parametrize("others", [3, 5000])
def test_a_slip_is_explained_among_few_names_and_many(typed, others):
    names = dict.fromkeys(["dock_7", *(f"shelf_{number}" for number in range(others))])
    known = LookUpOnly(names) if others > 100 else names
    assert suggestion(typed, known) == "; did you mean 'dock_7'?"
    assert suggestion("canteen", known) == ""

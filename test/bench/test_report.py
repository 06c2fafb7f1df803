"""The figures that are worked out from the rows."""

from ccbs_planner.bench.report import beside_unit_steps, by_robots, gap_by_time, robots_by_time


def row(instance, robots=4, solver="optimal", cost="", time=1.0, nodes=0, gaps=""):
    return {
        "instance": str(instance),
        "robots": str(robots),
        "solver": solver,
        "connectedness": "",
        "status": "optimal" if cost else "timeout",
        "cost": str(cost),
        "solve_time": str(time),
        "nodes_expanded": str(nodes),
        "gaps": gaps,
    }


def test_solvers_are_compared_on_the_instances_that_all_of_them_solved():
    rows = [
        row(1, solver="a", cost=10, time=0.001, nodes=2),
        row(2, solver="a", cost=20, time=0.003, nodes=100),
        row(3, solver="a"),
        row(1, solver="b", cost=11, time=0.5, nodes=7),
        row(2, solver="b"),
        row(3, solver="b"),
    ]
    assert by_robots(rows, 1).lines == [
        ["4", "a", "2/3", "3.0", "15.00", "10.00", "2.0"],
        ["4", "b", "1/3", "-", "11.00", "11.00", "7.0"],
    ]


def test_the_problems_on_which_ccbs_beats_unit_steps_are_counted():
    costs = [(9.75, 10), (12, 12), (8, ""), (7.5, 8), (6.5, 6)]
    rows = [
        row(instance, solver=solver, cost=cost)
        for instance, pair in enumerate(costs)
        for solver, cost in zip(("optimal", "unit-step"), pair)
    ]
    assert beside_unit_steps(rows, 1).note.endswith(
        "Of the 4 problems that both solved, CCBS is cheaper on 2 (by up to 0.500 s) "
        "and dearer on 1."
    )


def test_a_ladder_ends_at_its_first_step_that_is_too_slow():
    steps = [(2, 0.005), (4, 0.5), (6, 0.05)]
    rows = [row(1, robots, cost=1, time=time) for robots, time in steps] + [row(1, 8), row(2, 2)]
    report = robots_by_time(rows, 1)
    assert report.header == ["solver", "0.001 s", "0.01 s", "0.1 s", "1 s"]
    assert report.lines == [["optimal", "0.0", "1.0", "1.0", "3.0"]]


def test_the_gap_is_the_median_with_no_plan_counted_as_the_worst():
    rows = [row(1, gaps="0.005:0.3 0.05:0.1"), row(2, gaps="0.06:0.2 1.01:0.15"), row(3)]
    assert gap_by_time(rows, 1).lines == [["4 robots, optimal", "-", "-", "20.00", "15.00"]]

"""Orders as warehouse systems and spreadsheets export them."""

import pytest

from ccbs_planner import InputError, Roadmap
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.formats.orders import read_orders

SITE = Roadmap({"a": (0, 0), "b": (3, 0), "007": (6, 0), "Tür": (9, 0)}, [("a", "b")])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "orders.csv").write_text(text, encoding="utf-8")
        return read_orders(tmp_path / "orders.csv", SITE, **options)

    return read


def timed(*rows):
    return "from;to;at;deadline\n" + "".join(f"a;b;{row}\n" for row in rows)


def test_an_export_with_a_title_totals_and_columns_of_its_own(read, caplog):
    first, second, third = read(
        "Open transfers, plant 1\n\n"
        "Order No.;Source Bin;Destination Bin;Created On;Created At;Due;Prio;Requires;"
        "Handling time (min);Item\n"
        'T2;="007";Tu\u0308r;14.03.2027;08:16:30;NULL;High;"tow, cold";1,5;"Bolts; M8"\n'
        "T1;a;b;14.03.2027;08:15:00;14.03.2027 08:45;;;;Nuts\n"
        "T1;b;a;14.03.2027;08:17:00;14.03.2027;-2;;;Nuts\n"
        "Total;;;;;;;;;3\n",
        dwell=4,
    )
    stops = [Stop("a", dwell=4, cargo="pick"), Stop("b", dwell=4, cargo="drop")]
    assert first == Task("T1", stops, deadline=1800)
    stops = [Stop("007", dwell=90, cargo="pick"), Stop("Tür", dwell=90, cargo="drop")]
    assert second == Task("T2", stops, at=90, priority=1, requires=["cold", "tow"])
    assert (third.id, third.at, third.deadline, third.priority) == ("T1/2", 120, 56_700, -2)
    assert "not used: 'Item'" in caplog.text and "line 7 names no places" in caplog.text


@pytest.mark.parametrize(
    ("rows", "order", "times"),
    [
        (["5;2min", ";30"], "", [(0, 30), (5, 120)]),
        (["00:10;00:05", "23:50;00:20"], "", [(0, 1800), (1200, 900)]),
        (["11:30 AM;1:00 PM"], "", [(0, 5400)]),
        (["2027-03-28T01:50+01:00;2027-03-28T03:10+02:00"], "", [(0, 1200)]),
        (["2027-03-14T08:00:00.5Z;2027-03-14T08:00:02Z"], "", [(0, 1.5)]),
        (["1800000000;1800000060500"], "", [(0, 60.5)]),
        (["20270314081500;14 Mar 2027 08:16"], "", [(0, 60)]),
        (["3/4/27 8:00;3/4/27 9:00"], "", [(0, 3600)]),
        (["3/12/2027 8:00;3/13/2027 8:00"], "", [(0, 86_400)]),
        (["01/02/2027 8:00;02/02/2027 8:00"], "dmy", [(0, 86_400)]),
        (["01/02/2027 8:00;02/02/2027 8:00"], "mdy", [(0, 31 * 86_400)]),
    ],
)
def test_times_count_from_the_first_order(read, rows, order, times):
    assert [(task.at, task.deadline) for task in read(timed(*rows), date_order=order)] == times


def test_columns_can_be_named_and_priorities_be_ranks(read):
    text = "VLPLA|NLPLA|To|Day|Hour|Due|Priority\n"
    text += "".join(f"a|b|x|2027-03-14|08:0{n}|soon|{rank}\n" for n, rank in enumerate((3, 1, "")))
    columns = {"from": "VLPLA", "to": "nlpla", "at": "Day+Hour", "deadline": ""}
    tasks = read(text, columns=columns, ranked=True, taken=["line 2"])
    assert [(task.id, task.at, task.priority) for task in tasks] == [
        ("line 2/2", 0, 1),
        ("line 3", 60, 3),
        ("line 4", 120, 0),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("von,nach\na,b", "--columns from=TITLE; the columns are 'von', 'nach'"),
        ("from,source,to\na,a,b", "'from' and 'source' may each be 'from'"),
        ("from,to\n", "no orders"),
        ("from,to\na,b\na,", "line 3: 'to' is empty"),
        ("From,To\na,7", "line 2, under 'To': unknown vertex '7'"),
        ("from,to,dwell\na,b,1,5", "line 2: it has more values than the header"),
        ('from,to\na,b\n"a,b\na,b', "line 3: a quote is not closed"),
        ("from,to,priority\na,b,hihg", "did you mean 'high'"),
        ("from,to,dwell\na,b,-1", "under 'dwell': a time must be from 0"),
        ("from,to,due\na,b,08:00", "not known when the orders begin"),
        ("from,to,created,released\na,b,08:00,08:05", "'08:00 08:05' is no time"),
        (timed("01/02/2027 8:00;02/02/2027 8:00"), "give --date-order"),
        (timed("13/02/2027 8:00;02/13/2027 8:00"), "is no time, read as dmy"),
        (timed("2027-02-30 08:00;"), "is no time"),
        (timed("14 March 08:00;"), "is no time"),
        (timed("46460.34;"), "the first order comes at 46460.34 s"),
        (timed("2.400;"), "may mark decimals or thousands"),
        (timed("08:00;600"), "write all alike"),
        (timed("2027-03-14 08:00;2027-03-14 09:00Z"), "has a time zone"),
        (timed("2027-03-14;", "2028-03-14;"), "line 3, under 'at': its time in seconds must be"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)

"""Time as it arrives in files, DataFrames and Series."""

from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import thermal

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

MAY = datetime(2026, 5, 1)
OSLO = "timezone,Europe/Oslo"
COAL = [thermal(quadratic=0)]
LAKE = {"name": "R", "v_initial": 100, "power": {"q": 1}}


def from_csv(path, header, rows, settings=""):
    """`rows` are the cells before the load, with `|` between rows."""
    rows = rows.split("|") if isinstance(rows, str) else rows
    (path / "series.csv").write_text(f"{header},load\n" + "".join(f"{row},100\n" for row in rows), "utf-8")
    (path / "thermal.csv").write_text("name,linear\nT,10\n")
    (path / "settings.csv").write_text(f"name,x\n{settings}\n")
    return ht.load(path)


def from_sheet(path, rows, epoch=None, number_format=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.title = "series"
    for row in rows:
        book.active.append(row)
    for (cell,) in book.active.iter_rows(min_row=2, min_col=2, max_col=2) if number_format else ():
        cell.number_format = number_format
    units = book.create_sheet("thermal")
    units.append(["name", "linear"])
    units.append(["T", 10])
    book.save(path / "case.xlsx")
    return ht.load(path / "case.xlsx")


def on_days(counts, *days):
    return [f"{day},{count}" for day in days for count in counts]


def series(index, values=None):
    return pd.Series(np.arange(len(index)) + 1.0 if values is None else values, index=index)


def hourly(start="2026-05-01", periods=4, freq="h", **options):
    return series(pd.date_range(start, periods=periods, freq=freq, **options))


@pytest.mark.parametrize(
    ("header", "rows", "start", "hours"),
    [
        ("time", "00:00-01:00|01:00-02:00|02:00-03:00", None, 1),
        ("time", "00:00-00:15", None, 0.25),
        ("time", "00:00 - 00:30|00:30 - 01:00", None, 0.5),
        ("hour", "0-6|6-12|12-24", None, (6, 6, 12)),
        ("Hours", "00\xa0–\xa002|02\xa0–\xa004", None, 2),
        ("period", "22:00—23:00|23:00—00:00|00:00—02:00", None, (1, 1, 2)),
        ("time", "22:00 to 23:00|23:00 to 24:00", None, 1),
        ("time", "06:00-08:00|08:00-06:00|06:00-08:00", None, (2, 22, 2)),
        ("time", "00:00-00:59|01:00-01:59", None, 1),
        ("time", "0000-0030|0030-0100", None, 0.5),
        ("time", "00.00-00.15|00.15-00.30", None, 0.25),
        ("time", "10 AM - 12 PM|12 PM - 3 PM", None, (2, 3)),
        ("time", "00:00:00-02:00:00|02:00:00-04:00:00", None, 2),
        ("from,to", "00:00,08:00|08:00,00:00", None, (8, 16)),
        ("from,to", "0,8|8,24", None, (8, 16)),
        ("time", "2026-05-01 00:00-01:00|2026-05-01 01:00-02:00", MAY, 1),
        ("time", "2026-05-01T00:00-01:00|2026-05-01T01:00-03:00|2026-05-01T03:00-04:00", MAY, (1, 2, 1)),
        ("time", "2026-05-01 00:00-12:00|2026-05-01 12:00-00:00|2026-05-02 00:00-12:00", MAY, 12),
        ("MTU (CET)", "01.05.2026 00:00 - 01.05.2026 00:15|01.05.2026 00:15 - 01.05.2026 00:30", MAY, 0.25),
        ("time", "2026-05-01T00:00/2026-05-01T02:00|2026-05-01T02:00/2026-05-01T03:00", MAY, (2, 1)),
        ("date", "2026-05-01 - 2026-05-07|2026-05-08 - 2026-05-14", MAY, 168),
        ("start,end", "2026-05-01 00:00,2026-05-01 02:00|2026-05-01 02:00,2026-05-01 03:00", MAY, (2, 1)),
        ("date,time", "2026-05-01,00:00-12:00|2026-05-01,12:00-24:00|2026-05-02,00:00-06:00", MAY, (12, 12, 6)),
        ("date,hour", on_days([0, 6, 12, 18], "2026-05-01"), MAY, 6),
        ("date,hour", on_days([6, 12, 18, 24], "2026-05-01", "2026-05-02"), MAY, 6),
        ("date,hour", on_days([6, 8, 18, 24], "2026-05-01"), MAY, (6, 2, 10, 6)),
        ("date,hour", on_days(range(1, 25), "2026-05-01", "2026-05-02"), MAY, 1),
        ("date,Hours", on_days(range(1, 25), "2026-05-01"), MAY, 1),
        ("date,hour", on_days(["HE01", "HE02"], "2026-05-01"), MAY, 1),
        ("date,hour", "2026-04-30,23|2026-05-01,0", datetime(2026, 4, 30, 23), 1),
        ("date,hour", "2026-05-01,0|,12|2026-05-02,0|,12", MAY, 12),
        ("date,Hour Ending", on_days([8, 9], "2026-05-01"), datetime(2026, 5, 1, 7), 1),
        ("date,Hour Ending", on_days(["01:00", "02:00"], "2026-05-01"), MAY, 1),
        ("date,hour,minute", on_days(["0,0", "0,30", "1,0"], "2026-05-01"), MAY, 0.5),
        ("date,time", on_days(["0000", "0030", "0100"], "2026-05-01"), MAY, 0.5),
        ("date,time", on_days(["12:00 AM", "6 AM"], "5/13/2026"), datetime(2026, 5, 13), 6),
        ("day,time", on_days(["00:00", "12:00"], "Fri 2026-05-01", "Sat 2026-05-02"), MAY, 12),
        ("date,time", on_days(["23:00", "24:00"], "2026-04-30"), datetime(2026, 4, 30, 23), 1),
        ("date,period", on_days(range(1, 49), "2026-05-01"), MAY, 0.5),
        ("date,period", on_days(range(1, 5), "2026-05-01", "2026-05-02"), MAY, 6),
        ("date,period", [f"2026-05-0{1 + n // 24},{n + 1}" for n in range(48)], MAY, 1),
        ("date,period", on_days([0, 6, 12, 18], "2026-05-01"), MAY, 6),
        ("date,period", "2026-05-01,1|2026-05-02,2", MAY, 24),
        ("Year,Month,Day,Period", on_days(range(1, 25), "2026,5,1", "2026,5,2"), MAY, 1),
        ("Year,Month,Day,Period", on_days(range(1, 289), "2026,5,1"), MAY, 1 / 12),
        ("Year,Month,Day,Hour", on_days([0, 12], "2026,May,1"), MAY, 12),
        ("Year,Month", "2026,5|2026,6|2026,7", MAY, (744, 720, 744)),
        ("Day,Hour", on_days([0, 12], 1, 2), None, 12),
        ("hour", "0|6|12|18", None, 6),
        ("hour", "22|23|0|1", None, 1),
        ("Hours", "0|1|2", None, 1),
        ("Time (min)", "0|15|30", None, 0.25),
        ("time", "22:00|23:00|00:00|01:00", None, 1),
        ("time", "06:00|18:00|06:00|18:00", None, 12),
        ("time", "23:00|24:00|01:00", None, 1),
        ("duration", "15 min|0:30|PT1H|1h30min|0 days 02:00:00", None, (0.25, 0.5, 1, 1.5, 2)),
    ],
)
def test_times_in_a_file(header, rows, start, hours, tmp_path):
    case = from_csv(tmp_path, header, rows)
    assert (case.start, case.hours) == (start, hours)


@pytest.mark.parametrize(
    ("rows", "offsets"),
    [
        ("2026-05-01T00:00-01:00", [-1]),
        ("2026-05-01T00:00-01:00|2026-05-01T01:00-01:00", [-1, -1]),
        ("2026-05-01 02:00-03:00|2026-05-01 03:00-03:00|2026-05-01 04:00-03:00", [-3] * 3),
        ("2026-11-01 01:00-04:00|2026-11-01 01:00-05:00|2026-11-01 02:00-05:00", [-4, -5, -5]),
        ("2026-03-08 01:00-05:00|2026-03-08 03:00-04:00", [-5, -4]),
        ("2026-03-29 00:00-01:00|2026-03-29 02:00+00:00", [-1, 0]),
    ],
)
def test_offsets_west_of_greenwich_are_not_ranges(rows, offsets, tmp_path):
    case = from_csv(tmp_path, "time", rows)
    assert (case.hours, [stamp.utcoffset() / timedelta(hours=1) for stamp in case.stamps]) == (1, offsets)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("time", "00:00-01:00|02:00-03:00", "row 3, column A.*leaves a gap"),
        ("time", "2026-05-01T00:00-01:00|2026-05-01T01:00-02:00|2026-05-01T03:00-04:00", "row 4.*leaves a gap"),
        ("time", "00:00-02:00|01:00-02:00", "row 3.*overlaps"),
        ("time", "00:00-02:00|01:00-03:00", "row 3.*overlaps"),
        ("time", "2026-05-01 00:00-01:00|2026-05-01 01:00-02:00|2026-05-01 03:00-04:00", "row 4.*leaves a gap"),
        ("time", "00:00-01:00|00:00-01:00", "not later"),
        ("time", "00:00-01:00|01:00", "not a range"),
        ("time", "00:00|02:00|01:00|05:00", "row 4.*sort the rows"),
        ("date,hour", on_days([*range(6, 24), *range(6)], "2026-05-01"), "sort the rows"),
        ("date,time", on_days([f"{h % 24:02}:00" for h in range(1, 25)], "2026-05-01"), "sort the rows"),
        ("time", "11:00|12:00|01:00", "sort the rows"),
        ("time", "01:00|01:00", "repeat"),
        ("time", "2026-05-01 00:00|01:00", "all have a date"),
        ("date,hour", on_days([0, 6, 6], "2026-05-01"), "row 4, column B.*repeat"),
        ("date,hour", on_days([0, "x"], "2026-05-01"), "row 3, column B.*must be a number"),
        ("date,hour", on_days([0, 1], "01/05/2026"), "column A.*date_order"),
        ("date,hour", [*on_days(range(1, 26), "2026-10-25"), "2026-10-26,1"], "timezone"),
        ("date,period", on_days(range(1, 8), "2026-05-01", "2026-05-02"), "give `hours`"),
        ("Year,Month,Day,Period", "2026,2,30,1", "column C.*is no date"),
        ("Month,Day,Hour", "5,1,1|5,1,2", "year, month and day"),
    ],
)
def test_times_that_cannot_be_right(header, rows, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        from_csv(tmp_path, header, rows)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("time", [f"2026-05-01 {h:02}:00" for h in (0, 1, 2, 4, 5, 6, 7, 9, 10, 11)], "row 4 lasts 2 h.*rows missing"),
        ("time", [f"2026-05-01 {h:02}:00" for h in (0, 1, 2, 4, 5, 6, 7, 8)], "all others 1 h; is a row missing"),
        ("time", "00:00|00:15|00:45|01:00|02:00|02:15", "lasts 0.5 h"),
        ("date,hour", on_days([1, 2, 3, 5, 6], "2026-05-01"), "row 4 lasts 2 h"),
        ("time", "2026-05-01 00:00-06:00", "read as a time with its offset"),
        ("Hours", "4|3|2|1", "looks like a counter"),
        ("Hours", "1|2|3|4", "looks like a counter"),
        ("Hours", "6|12|18|24|6|12|18|24", "looks like a counter"),
        ("Hours", "01:00|02:00|03:00", "looks like a counter"),
    ],
)
def test_doubtful_times(header, rows, message, tmp_path):
    with pytest.warns(ht.CaseWarning, match=message):
        from_csv(tmp_path, header, rows)


def test_steps_that_are_meant_draw_no_warning(tmp_path):
    assert from_csv(tmp_path, "duration", "1|2|3").hours == (1, 2, 3)
    assert from_csv(tmp_path, "time", "0:00|1:00|2:00|3:00|5:00|7:00|11:00").hours == (1, 1, 1, 2, 2, 4, 4)
    assert from_csv(tmp_path, "date", [f"2026-10-{day}" for day in range(22, 28)], OSLO).hours[3] == 25


AUTUMN, SPRING = [0, 1, 2, *range(2, 24)], [0, 1, *range(3, 24)]


@pytest.mark.parametrize(("day", "clock"), [("2026-10-25", AUTUMN), ("2026-03-29", SPRING)])
@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("date,hour", "{day},{hour}"),
        ("date,hour", "{day},{next}"),
        ("date,hour", "{day},{count}"),
        ("date,period", "{day},{count}"),
        ("date,time", "{day},{hour:02}:00"),
        ("date,time", "{day},{hour:02}:00-{next:02}:00"),
        ("time", "{hour:02}:00"),
        ("time", "{hour}-{next}"),
    ],
)
def test_days_on_which_the_clocks_change(day, clock, header, cell, tmp_path):
    rows = [cell.format(day=day, hour=hour, next=hour + 1, count=n) for n, hour in enumerate(clock, 1)]
    case = from_csv(tmp_path, header, rows, f"{OSLO}\nstart,{day}")
    assert (case.hours, [stamp.hour for stamp in case.stamps]) == (1, clock)


def test_the_settings_complete_the_times(tmp_path):
    assert from_csv(tmp_path, "time", "06:00|07:00", "start,2026-05-01").start == datetime(2026, 5, 1, 6)
    assert from_csv(tmp_path, "date,period", on_days([3, 4], "2026-05-01"), "hours,30 min").start.hour == 1
    assert from_csv(tmp_path, "date,hour", on_days([1, 2, 3, 4], "2026-05-01"), "hours,6").stamps[-1].hour == 18
    assert from_csv(tmp_path, "Time (UTC)", "2026-05-01 00:00|2026-05-01 01:00", OSLO).stamps[0].hour == 2
    with pytest.raises(ht.InputError, match="not the case's start"):
        from_csv(tmp_path, "time", "06:00|07:00", "start,2026-05-01 03:00")


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_times_in_a_workbook(epoch, tmp_path):
    serial = 46143 - (1462 if epoch else 0)
    case = from_sheet(tmp_path, [["time", "load"], [serial, 1], [serial + 0.25, 1]], epoch)
    assert (case.start, case.hours) == (MAY, 6)
    for form in ("h:mm", "[h]:mm"):
        case = from_sheet(tmp_path, [["date", "time", "load"], [MAY, 0.75, 1], [MAY, 1, 1]], epoch, form)
        assert (case.start, case.hours) == (datetime(2026, 5, 1, 18), 6)
        assert from_sheet(tmp_path, [["load", "time"], [1, 0.5], [1, 0.75], [1, 1]], epoch, form).hours == 6
        assert from_sheet(tmp_path, [["load", "hours"], [1, 0.25], [1, 1]], epoch, form).hours == (6, 24)


def test_start_in_a_document_is_read_as_in_a_table():
    document = {"demand": [1], "thermal": COAL, "start": "01/05/2026 00:00"}
    assert ht.load(document, date_order="dmy").start == ht.load(document | {"start": "1 May 2026"}).start == MAY
    with pytest.raises(ht.InputError, match=r"start: .* could be day 1 of month 5"):
        ht.load(document)


def as_frame(demand):
    return ht.load({"thermal": COAL, "series": demand.to_frame("demand")})


WAYS = [
    as_frame,
    lambda demand: ht.load({"demand": demand, "thermal": COAL}),
    lambda demand: ht.Case(demand=demand, thermal=COAL),
    lambda demand: ht.Case(demand=[1, 2], hours=8, thermal=COAL).replace(demand=demand),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("index", "start", "hours"),
    [
        (pd.date_range(MAY, periods=4, freq="15min"), MAY, 0.25),
        (pd.date_range(MAY, periods=2, freq="MS"), MAY, (744, 720)),
        (pd.period_range(MAY, periods=3, freq="2h"), MAY, 2),
        (pd.period_range(MAY, periods=2, freq="M"), MAY, (744, 720)),
        (pd.interval_range(MAY, periods=2, freq="6h", closed="left"), MAY, 6),
        (pd.timedelta_range(0, periods=5, freq="12h"), None, 12),
        (pd.Index(["2026-05-01 00:00", "2026-05-01 00:30"]), MAY, 0.5),
        (pd.Index(["00:00-02:00", "02:00-03:00"]), None, (2, 1)),
        (pd.Index([date(2026, 5, 1), date(2026, 5, 2)]), MAY, 24),
        (pd.Index([time(0), time(3)]), None, 3),
        (pd.MultiIndex.from_product([[MAY], [0, 12]], names=["date", "hour"]), MAY, 12),
    ],
)
def test_an_index_gives_the_horizon(way, index, start, hours):
    case = way(series(index))
    assert (case.start, case.hours, case.demand[-1]) == (start, hours, len(index))


@pytest.mark.parametrize("way", WAYS[:2])
@pytest.mark.parametrize(
    ("start", "zone", "periods", "hours"),
    [
        ("2026-10-25", "Europe/Oslo", 25, 1),
        ("2026-10-25", "Europe/Oslo", 5, 2),
        ("2026-10-25", "dateutil/Europe/Oslo", 20, 0.25),
        ("2026-03-08", "America/New_York", 23, 1),
        ("2026-04-05", "Australia/Lord_Howe", 9, 0.5),
        ("2026-01-01", "America/Santiago", 8760, 1),
    ],
)
def test_an_index_in_a_zone(way, start, zone, periods, hours):
    demand = hourly(start, periods, timedelta(hours=hours), tz=zone)
    case = way(demand)
    assert (case.hours, case.timezone) == (hours, zone.removeprefix("dateutil/"))
    assert [stamp.isoformat() for stamp in case.stamps[:30]] == [stamp.isoformat() for stamp in demand.index[:30]]


@pytest.mark.parametrize("way", WAYS)
def test_an_index_gets_the_checks_of_a_file(way):
    assert way(hourly().iloc[[0, 2, 1, 3]]) == way(hourly()[::-1]) == way(hourly())
    with pytest.raises(ht.InputError, match="repeat"):
        way(hourly().iloc[[0, 1, 1]])
    with pytest.warns(ht.CaseWarning, match="rows missing"):
        way(hourly(periods=9).iloc[[0, 1, 3, 4, 5, 7, 8]])


def test_an_index_that_tells_no_time_is_taken_by_position():
    for index in ([7, 3], ["peak", "base"], pd.Index(["peak", "base"], name="period"), [0.5, 1.5]):
        case = ht.Case(demand=series(index), hours=3, thermal=COAL)
        assert (case.demand, case.hours, case.start) == ((1, 2), 3, None)


def stamped():
    return ht.Case(demand=hourly() * 100, thermal=COAL, reservoir=[LAKE], wind=[{"name": "W", "power": 0}])


def updated(**changes):
    ht.update(model := ht.build(stamped()), **changes)
    return model.case


INFLOWS = [
    lambda flow: ht.Case(demand=hourly(), reservoir=[{**LAKE, "inflow": flow}]).reservoir[0].inflow,
    lambda flow: (
        ht.load({"demand": [1] * 4, "start": MAY, "hours": 1, "wind": [{"name": "W", "power": flow}]}).wind[0].power
    ),
    lambda flow: (
        ht.load({"series": hourly().to_frame("load"), "reservoir": [{**LAKE, "inflow": flow}]}).plants[0].inflow
    ),
    lambda flow: stamped().replace_unit("R", inflow=flow).reservoir[0].inflow,
    lambda flow: updated(inflow={"R": flow}).reservoir[0].inflow,
]


@pytest.mark.parametrize("way", INFLOWS)
def test_other_series_are_matched_by_stamp(way):
    assert way(hourly()[::-1]) == way(series(pd.timedelta_range(0, periods=4, freq="h"))) == (1, 2, 3, 4)
    assert way(hourly("2026-04-30 22:00", 9)) == way(hourly("2026-04-30 22:00", 6).to_period()) == (3, 4, 5, 6)
    for wrong, message in (
        (hourly("2026-05-01 01:00"), "is not the case's start"),
        (hourly("2026-06-01", 9), "lacks the case's start"),
        (hourly(periods=3), "period 3 of the case's 4"),
        (hourly(freq="15min"), "0.25 h after"),
        (hourly(periods=16, freq="15min"), "0.25 h after"),
        (hourly(tz="UTC"), "only one of them has a zone"),
        (series(pd.timedelta_range("1h", periods=4, freq="h")), "start"),
    ):
        with pytest.raises(ht.InputError, match=message):
            way(wrong)


def test_series_in_different_zones_meet_at_the_same_instant():
    demand = hourly(tz="Europe/Oslo")
    case = ht.Case(demand=demand, reservoir=[{**LAKE, "inflow": hourly("2026-04-30 21:00", 6, tz="UTC")}])
    assert case.reservoir[0].inflow == (2, 3, 4, 5)
    assert ht.Case(demand=[1], start=demand.index[0], thermal=COAL).start == demand.index[0]


def test_a_new_demand_moves_the_horizon_only_if_nothing_is_left_of_the_old():
    later = hourly("2026-05-02", freq="2h")
    assert stamped().replace(demand=later).stamps == list(later.index)
    with_inflow = stamped().replace_unit("R", inflow=[1, 2, 3, 4])
    with pytest.raises(ht.InputError, match="is not the case's start"):
        with_inflow.replace(demand=later)
    with pytest.raises(ht.InputError, match="2 h after"):
        with_inflow.replace(demand=hourly(freq="2h"))
    assert with_inflow.replace(demand=later, start=None, hours=None).hours == 2
    assert stamped().replace(hours=[1, 1, 1, 5]).replace(demand=hourly()).hours == (1, 1, 1, 5)
    with pytest.raises(ht.InputError, match="build a new model"):
        updated(demand=hourly(freq="2h"))


def test_the_next_case_takes_series_that_begin_where_the_last_ended():
    result = ht.solve(stamped())
    inflow = pd.DataFrame({"R": hourly(periods=24, freq="30min")})
    case = ht.next_case(result, demand=hourly("2026-05-01 04:00", 3, "30min"), inflow=inflow)
    assert (case.start, case.hours, case.reservoir[0].inflow) == (datetime(2026, 5, 1, 4), 0.5, (9, 10, 11))
    for changes in ({"demand": hourly()}, {"inflow": {"R": hourly()}}):
        with pytest.raises(ht.InputError, match="is not the case's start, 2026-05-01 04:00"):
            ht.next_case(result, **changes)


def test_past_releases_take_their_lengths_from_their_index():
    assert stamped().replace_unit("R", past_release=hourly("2026-04-30 23:00", 2, "30min")).plants[1].past_hours == (
        0.5,
        0.5,
    )
    with pytest.raises(ht.InputError, match="last period before"):
        stamped().replace_unit("R", past_release=hourly())


@pytest.mark.parametrize(
    "length",
    [
        timedelta(minutes=90),
        pd.Timedelta("90min"),
        np.timedelta64(90 * 60 * 10**9, "ns"),
        pd.offsets.Minute(90),
        time(1, 30),
        *("90 min", "1.5h", "01:30", "PT1H30M", "0 days 01:30:00"),
    ],
)
def test_lengths_of_time(length):
    case = ht.Case(demand=[1, 2], hours=length, reservoir=[{**LAKE, "delay": length}])
    assert (case.hours, case.reservoir[0].delay, case.replace(hours=[length, 2]).hours) == (1.5, 1.5, (1.5, 2))
    with pytest.raises(ht.InputError, match="must be a number"):
        case.replace(demand=[length, length])


def test_arrays_of_timedeltas():
    lengths = pd.to_timedelta([1, 2], unit="h").as_unit("ns")
    for hours in (lengths, lengths.to_numpy(), pd.Series(lengths), pd.Series(lengths, hourly(periods=2).index)):
        assert ht.Case(demand=[1, 2], hours=hours, thermal=COAL).hours == (1, 2)
    assert ht.load({"thermal": COAL, "series": pd.DataFrame({"demand": [1, 2], "hours": lengths})}).hours == (1, 2)


def test_linked_files_are_matched_by_stamp(tmp_path):
    hourly().to_csv(tmp_path / "load.csv", index_label="time", header=["load"])
    (path := tmp_path / "case.toml").write_text(
        'demand = { file = "load.csv", column = "load" }\n'
        '[[wind]]\nname = "W"\npower = { file = "wind.csv", column = "W" }\n'
    )
    hourly("2026-04-30 23:00", 9).to_csv(tmp_path / "wind.csv", index_label="time", header=["W"])
    assert ht.load(path).wind[0].power == (2, 3, 4, 5)
    hourly("2026-05-02").to_csv(tmp_path / "wind.csv", index_label="time", header=["W"])
    with pytest.raises(ht.InputError, match=r"wind\.csv, row 2.*not the case's start"):
        ht.load(path)


def test_the_times_of_a_schedule_must_be_the_cases(tmp_path):
    case = ht.Case(demand=hourly(periods=3, tz="UTC"), thermal=COAL)

    def check(header, rows):
        lines = [f"{header},T", *(f"{row},{power}" for power, row in enumerate(rows.split("|"), 1))]
        (tmp_path / "schedule.csv").write_text("\n".join(lines))
        return ht.check(case, tmp_path / "schedule.csv")

    assert check("time", "00:00-01:00|01:00-02:00|02:00-03:00").objective == 60
    assert check("date,hour", "01/05/2026,1|01/05/2026,2|01/05/2026,3").feasible
    assert ht.check(case, ht.solve(case).power[::-1]).feasible
    for rows, message in (
        ("00:00|00:00|01:00", "repeat"),
        ("00:00|00:15|00:30", "0.25 h after"),
        ("2026-05-02 00:00|2026-05-02 01:00|2026-05-02 02:00", "not the case's start"),
    ):
        with pytest.raises(ht.InputError, match=message):
            check("time", rows)
    late = hourly("2026-05-02", 3, tz="UTC").to_frame("T")
    for schedule in (late, late.reset_index(names="time"), {"T": late["T"]}):
        with pytest.raises(ht.InputError, match="not the case's start"):
            ht.check(case, schedule)

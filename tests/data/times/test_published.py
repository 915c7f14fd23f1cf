"""Series as exchanges and operators publish them are aligned by their times, or refused."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest
from published_files import LAYOUTS, link, rows_of, trader
from support import thermal

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

DAY = datetime(2026, 5, 14)
CET = ZoneInfo("Europe/Brussels")
PRICES = tuple(float(7 * n % 24) for n in range(24))


def hourly(folder, form="{:%Y-%m-%d %H:%M}", header="Zeit", values=PRICES, start=DAY, hours=1, name="price"):
    rows = [f"{form.format(start + timedelta(hours=n * hours))};{value}" for n, value in enumerate(values)]
    return link(folder, header, rows, name)


def daily(folder, *days):
    return link(folder, "Dato", [f"2026-05-{day};{day}" for day in days], "inflow")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_wrong_day_is_refused_naming_both(layout, tmp_path):
    price = link(tmp_path, LAYOUTS[layout][0], rows_of(layout, datetime(2026, 5, 15, tzinfo=CET), 0.25, PRICES * 4))
    with pytest.raises(ht.InputError, match=r"2026-05-(15 00:00|14 22:00\+00:00).*2026-05-14 00:00") as refusal:
        trader(price, start=DAY, periods=96, timezone=CET.key)
    assert len(refusal.value.problems) == 1


@pytest.mark.parametrize(
    "form",
    [
        "{:%d. Mai %Y %H:%M} Uhr",
        "{:%d de mayo de %Y, %H:%M}",
        "jeu. {:%d/%m/%Y %Hh%M}",
        "{0:%Y}年{0.month}月{0.day}日 {0:%H:%M}",
        "{:%Y%m%d%H}",
        "{:%Y%m%d%H%M}",
        "{:%d%b%Y %H:%M}",
        "{:%d.%m.%Y %H:%M} (CEST)",
    ],
)
def test_stamps_in_other_forms(form, tmp_path):
    case = trader(hourly(tmp_path, form))
    assert (case.start, case.hours, case.market[0].price) == (DAY, 1, PRICES)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("a;b", "{:%d.%m.%Y;%H.%M}"),
        ("a;b", "{:%d.%m.%Y;%H%M}"),
        ("a;b;c;d", "{:%d;%m;%Y;%H}"),
        ("MES_REFERENCIA;SUBMERCADO;DIA;HORA", "{:%Y%m;SUL;%d;%H}"),
        ("Published;Delivery", "2026-05-13 12:45;{:%Y-%m-%d %H:%M}"),
        ("Trading day;Delivery day;Nr", "2026-05-13;{:%Y-%m-%d;%H}"),
        ("Capacity;Tag;Nr;Version", "2000;{:%Y-%m-%d;%H};1"),
    ],
)
def test_time_in_several_columns_among_others(header, form, tmp_path):
    case = trader(hourly(tmp_path, form, header))
    assert (case.start, case.hours, case.market[0].price) == (DAY, 1, PRICES)


def test_numbers_that_only_resemble_times_are_not_read_as_such(tmp_path):
    rows = [f"2000;5;10;{45_000 + n * n};12.{n}5;{n}" for n in range(1, 5)]
    case = trader(link(tmp_path, "a;b;c;Load;Other", rows))
    assert (case.start, case.market[0].price) == (None, (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("{:%d toukokuuta %Y klo %H:%M}", "is not a time stamp"),
        ("{:%d.%m.%Y}", "remove the repeat"),
        ("{:%d/%m/%Y %I:%M}", "is not later"),
    ],
)
def test_times_that_cannot_be_aligned_are_refused(form, message, tmp_path):
    with pytest.raises(ht.InputError, match=message):
        trader(hourly(tmp_path, form))


def test_two_columns_that_disagree_draw_a_warning(tmp_path):
    rows = [f"2026-05-14 0{n}:00;2026-05-20 0{n}:00;{n}" for n in range(4)]
    with pytest.warns(ht.CaseWarning, match="'a' and 'b' hold different times"):
        assert trader(link(tmp_path, "a;b", rows)).start == DAY


def test_a_first_column_that_numbers_the_rows_orders_them(tmp_path):
    assert trader(link(tmp_path, "Lp", ["4;40", "3;30", "1;10", "2;20"])).market[0].price == (10, 20, 30, 40)


def test_times_of_day_are_ordered_where_that_makes_them_even(tmp_path):
    for clocks in ("01:00 00:00 23:00", "02:00 01:00 00:00"):
        rows = [f"{clock};{n}" for n, clock in enumerate(clocks.split())]
        assert trader(link(tmp_path, "Uhrzeit", rows)).market[0].price == (2, 1, 0)


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"index": False}])
def test_what_pandas_writes(zone, options, tmp_path):
    index = pd.date_range(DAY, periods=24, freq="h", tz=zone)
    pd.Series([0, 5, 0] * 8, index).to_csv(tmp_path / "p.csv", **options)
    case = trader({"file": str(tmp_path / "p.csv"), "column": "0"})
    assert case.market[0].price == (0, 5, 0) * 8
    assert case.stamps == (None if "index" in options else list(index))


@pytest.mark.parametrize(("unit", "is_read"), [("EUR", True), ("€", True), ("R$", True), ("$", True), ("kEUR", False)])
def test_a_price_in_a_currency_alone_is_per_mwh(unit, is_read, tmp_path):
    price = hourly(tmp_path, name=f"Price ({unit})")
    if is_read:
        assert trader(price).market[0].price == PRICES
    else:
        with pytest.raises(ht.InputError, match="cannot convert"):
            trader(price)


def test_any_series_sets_the_horizon(tmp_path):
    assert trader([1, 2, 3]).demand == (0, 0, 0)
    assert trader(1, inflow=[1, 2], demand=5).demand == (5, 5)
    assert trader(link(tmp_path, "Area", ["N;1", "N;2"])).periods == 2
    case = trader(pd.Series(PRICES, pd.date_range(DAY, periods=24, freq="15min")))
    assert (case.periods, case.hours, case.start) == (24, 0.25, DAY)


def test_start_and_periods_cut_a_demand_out_of_a_longer_file(tmp_path):
    demand = hourly(tmp_path, name="load")
    assert trader(1, demand=demand, start=DAY.replace(hour=2), periods=3).demand == PRICES[2:5]
    with pytest.raises(ht.InputError, match="give `start`"):
        trader(1, demand=demand, periods=3)


@pytest.mark.parametrize("zone", [None, CET])
def test_daily_inflow_holds_over_hourly_prices(zone, tmp_path):
    price = hourly(tmp_path, "{}", values=PRICES * 2, start=DAY.replace(tzinfo=zone))
    series = pd.Series([15, 14, 13], pd.to_datetime(["2026-05-15", "2026-05-14", "2026-05-13"]))
    for inflow in (daily(tmp_path, 16, 15, 14, 13), series):
        assert trader(price, inflow).reservoir[0].inflow == (14,) * 24 + (15,) * 24
    prices = pd.Series(PRICES, pd.date_range(DAY, periods=24, freq="h", tz=zone))
    for inflow in (daily(tmp_path, 14), series):
        assert trader(prices, inflow).reservoir[0].inflow == (14,) * 24


def test_a_coarser_series_with_as_many_rows_as_periods_still_holds(tmp_path):
    inflow = hourly(tmp_path, values=range(24), start=DAY - timedelta(days=3), hours=24, name="inflow")
    assert trader(hourly(tmp_path), inflow, periods=24).reservoir[0].inflow == (3,) * 24


def test_a_day_holds_for_all_its_25_hours(tmp_path):
    price = link(tmp_path, "MTU (CET)", rows_of("entso-e", datetime(2026, 10, 25, tzinfo=CET), 1, [1] * 26))
    case = trader(price, link(tmp_path, "Dato", ["2026-10-25;7", "2026-10-26;8"], "inflow"))
    assert (case.timezone, case.reservoir[0].inflow) == (CET.key, (7,) * 25 + (8,))


def test_hourly_prices_hold_over_quarter_hours(tmp_path):
    case = trader(hourly(tmp_path, values=[5, 6]), periods=8, hours=0.25)
    assert (case.start, case.market[0].price) == (DAY, (5,) * 4 + (6,) * 4)


@pytest.mark.parametrize("days", [(12, 13, 14, 16, 17), (13, 14), (15, 16), (14,)])
def test_a_missing_day_is_not_filled(days, tmp_path):
    with pytest.raises(ht.InputError, match=r"inflow\.csv.*lacks") as refusal:
        trader(hourly(tmp_path, values=PRICES * 2), daily(tmp_path, *days))
    assert len(refusal.value.problems) == 1


def test_a_period_may_not_span_two_rows(tmp_path):
    inflow = hourly(tmp_path, values=range(20), hours=1.5, name="inflow")
    with pytest.raises(ht.InputError, match="ends within the case's period 2"):
        trader(hourly(tmp_path), inflow)


def test_files_that_name_different_zones(tmp_path):
    price = hourly(tmp_path, header="Delivery (CET)")
    inflow = hourly(tmp_path, header="HourUTC", values=range(48), start=DAY - timedelta(days=1), name="inflow")
    with pytest.raises(ht.InputError, match="set `timezone`"):
        trader(price, inflow)
    case = trader(price, inflow, timezone="Europe/Lisbon")
    assert (case.stamps[0], case.reservoir[0].inflow[0]) == (datetime(2026, 5, 13, 22, tzinfo=UTC), 22)


def test_the_empty_row_of_a_skipped_hour_is_dropped(tmp_path):
    rows = [f"29.03.2026 0{h}:00 - 29.03.2026 0{h + 1}:00;{'' if h == 2 else h}" for h in range(5)]
    case = trader(link(tmp_path, "MTU (CET/CEST)", rows))
    assert (case.hours, case.market[0].price) == (1, (0, 1, 3, 4))


@pytest.mark.parametrize(
    ("month", "last", "hours"), [(10, 25, (24, 24, 25)), (10, 26, (24, 25, 24)), (3, 29, (24, 24, 23))]
)
def test_daily_rows_that_end_at_a_change_of_the_clocks(month, last, hours, tmp_path):
    rows = [f"2026-{month:02}-{day};1" for day in range(last - 2, last + 1)]
    assert trader(link(tmp_path, "date", rows), timezone=CET.key).hours == hours


@pytest.mark.parametrize(
    ("day", "ends", "starts"),
    [
        ("03/08/2026", (1, 3, 4), [0, 1, 3]),
        ("03/08/2026", (1, 2, 4), [0, 1, 3]),
        ("11/01/2026", (1, 1, 2, 3), [0, 1, 1, 2]),
        ("11/01/2026", (1, 2, 2, 3), [0, 1, 1, 2]),
    ],
)
@pytest.mark.parametrize(("header", "form"), [("Hour Ending", "{} {:02}:00"), ("Date;HE", "{};{}")])
def test_hours_ending_when_the_us_clocks_change(day, ends, starts, header, form, tmp_path):
    day = datetime.strptime(day, "%m/%d/%Y").date()
    case = trader(link(tmp_path, header, [f"{form.format(day, end)};1" for end in ends]), timezone="America/Chicago")
    assert (case.hours, [stamp.hour for stamp in case.stamps]) == (1, starts)


def test_a_workbook_and_a_frame_with_any_headers(tmp_path):
    rows = [(DAY + timedelta(minutes=15 * n), 10 + n) for n in (2, 0, 1)]
    book = openpyxl.Workbook()
    book.active.title = "series"
    for row in [("Zeitpunkt", "demand"), *rows]:
        book.active.append(row)
    units = book.create_sheet("thermal")
    units.append(["name", "linear"])
    units.append(["T", 10])
    book.save(tmp_path / "case.xlsx")
    frame = pd.DataFrame(rows, columns=["Zeitpunkt", "demand"])
    frames = [{"series": own, "thermal": [thermal()]} for own in (frame, frame.set_index("Zeitpunkt"))]
    for case in map(ht.load, [tmp_path / "case.xlsx", *frames]):
        assert (case.start, case.hours, case.demand) == (DAY, 0.25, (10, 11, 12))


def test_a_schedule_is_ordered_by_times_under_any_header(tmp_path):
    case = ht.Case(demand=[10, 20, 30], start=DAY, thermal=[thermal()])
    frame = pd.DataFrame({"Fecha": ["14.05.2026"] * 3, "Nr": [3, 1, 2], "T": [30, 10, 20]})
    for schedule in (frame, frame.assign(Fecha="15.05.2026")):
        schedule.to_csv(tmp_path / "s.csv", index=False)
        for source in (schedule, schedule.set_index(["Fecha", "Nr"]), tmp_path / "s.csv"):
            if schedule is frame:
                assert ht.check(case, source).feasible
            else:
                with pytest.raises(ht.InputError, match="2026-05-15 00:00 is not the case's start, 2026-05-14"):
                    ht.check(case, source)

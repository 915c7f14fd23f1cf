"""Time stamps in tables."""

from datetime import datetime

import pandas as pd
import pytest
from support import OPTIMA
from table_files import assert_round_trips, folder

import hydrothermal as ht


@pytest.mark.parametrize(("day", "periods"), [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize("zone_is_named", [False, True])
def test_days_on_which_the_clocks_change(day, periods, zone_is_named, tmp_path):
    stamps = pd.date_range(day, periods=periods, freq="h", tz="Europe/Oslo")
    texts = [f"{stamp:%d.%m.%Y %H:%M}" if zone_is_named else stamp.isoformat() for stamp in stamps]
    settings = "name,x\n" + "timezone,Europe/Oslo" * zone_is_named
    case = ht.load(
        folder(tmp_path / "in", series="time,demand\n" + "".join(f"{t},100\n" for t in texts), settings=settings)
    )
    result = ht.solve(case)
    assert result.objective == pytest.approx(1100 * periods)
    assert result.power.index.to_list() == stamps.to_list()
    result.save(tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "schedule.csv")["time"].to_list() == [stamp.isoformat() for stamp in stamps]
    assert_round_trips(case, tmp_path)


@pytest.mark.parametrize(
    "stamps",
    [
        ("3/14/2026 11:30 PM", "3/15/2026 12:00 AM"),
        ("14/03/26 23:30", "15/03/26 00:00"),
        ("46095.9791666667", "46096"),
        ("14-Mar-2026 23:30", "15-Mar-2026"),
    ],
)
def test_dates_rewritten_by_a_spreadsheet(stamps, tmp_path):
    case = ht.load(folder(tmp_path, series="time,demand\n" + "".join(f"{stamp},1\n" for stamp in stamps)))
    assert (case.start, case.hours) == (datetime(2026, 3, 14, 23, 30), 0.5)


def test_dataframes_with_their_own_index():
    frames = ht.to_tables("kavitha-2")
    frames["hydro"] = frames["hydro"].set_index("name").rename_axis(None)
    frames["series"] = frames["series"][["demand"]].set_index(
        pd.date_range("2026-01-01", periods=24, freq="h", tz="UTC")
    )
    assert ht.solve(frames).objective == pytest.approx(OPTIMA["kavitha-2"])
    frames["series"].iloc[3] = float("nan")
    with pytest.raises(ht.InputError, match="table 'series', row 5, column B"):
        ht.load(frames)

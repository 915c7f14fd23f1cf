"""Files of prices in the layouts of exchanges and system operators, for any span of time."""

from datetime import UTC, datetime, timedelta

import hydrothermal as ht

HOUR = timedelta(hours=1)


def _quarter(at):
    return at.minute // 15 + 1


def _us(at):
    return f"{at.month}/{at.day}/{at.year} {at.hour % 12 or 12}:{at:%M:%S %p}"


def _utc(at):
    return at.astimezone(UTC)


def _place(start, end):
    """The period's number within its day, counted straight through a change of the clocks."""
    return round((_utc(start) - _utc(start.replace(hour=0, minute=0, fold=0))) / (_utc(end) - _utc(start))) + 1


# By name: the headers as published, the same in other words, and the cells of the period from `a` to `b`.
LAYOUTS = {
    "entso-e": ("MTU (CET/CEST)", "Zeitraum (MEZ)", lambda a, b: f"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M}"),
    "entso-e with zones": (
        "MTU;Area",
        "Intervalle;Zone",
        lambda a, b: f"{a:%d/%m/%Y %H:%M:%S} - {b:%d/%m/%Y %H:%M:%S};BZN|NO2",
    ),
    "nord pool": (
        "Delivery Start (CET);Delivery End (CET)",
        "Toimitus alkaa (CET);Toimitus päättyy (CET)",
        lambda a, b: f"{a:%d.%m.%Y %H:%M:%S};{b:%d.%m.%Y %H:%M:%S}",
    ),
    "end first": ("end;start", "終了;開始", lambda a, b: f"{b:%Y/%m/%d %H:%M};{a:%Y/%m/%d %H:%M}"),
    "smard": ("Datum;Anfang;Ende", "Date;Start;End", lambda a, b: f"{a:%d.%m.%Y};{a:%H:%M};{b:%H:%M}"),
    "smard in words": (
        "Start date;End date",
        "Datum von;Datum bis",
        lambda a, b: f"{a:%b %d, %Y %I:%M %p};{b:%b %d, %Y %I:%M %p}",
    ),
    "four columns": (
        "Startdatum;Startzeit;Enddatum;Endzeit",
        "Α;Β;Γ;Δ",
        lambda a, b: f"{a:%d.%m.%Y};{a:%H:%M};{b:%d.%m.%Y};{b:%H:%M}",
    ),
    "energinet": (
        "HourUTC;HourDK;PriceArea",
        "Tid UTC;Tid;Område",
        lambda a, b: f"{_utc(a):%Y-%m-%d %H:%M};{a:%Y-%m-%d %H:%M};DK1",
    ),
    "pjm": (
        "datetime_beginning_utc;datetime_beginning_ept;pnode_id",
        "inicio_utc;inicio_local;nodo",
        lambda a, b: f"{_us(_utc(a))};{_us(a)};1",
    ),
    "omie": ("Año;Mes;Día;Periodo", "Year;Month;Day;Period", lambda a, b: f"{a:%Y;%m;%d};{_place(a, b)}"),
    "gme": ("Data;Ora", "Päivä;Jakso", lambda a, b: f"{a:%Y%m%d};{_place(a, b)}"),
    "ercot": (
        "DeliveryDate;DeliveryHour;DeliveryInterval",
        "Fecha;Hora;Cuarto",
        lambda a, b: f"{a:%m/%d/%Y};{a.hour + 1};{_quarter(a)}",
    ),
    "hour ending": (
        "Oper Day;Hour Ending",
        "Дата;Час",
        lambda a, b: f"{a:%m/%d/%Y};{f'{b:%H:%M}'.replace('00:00', '24:00')}",
    ),
    "ons": ("id_subsistema;din_instante", "area;time", lambda a, b: f"SE;{a:%Y-%m-%d %H:%M:%S}"),
    "pandas": ("", "time", lambda a, b: a.isoformat(" ")),
    "unix": ("start_timestamp", "Zeitstempel", lambda a, b: f"{a.timestamp() * 1000:.0f}"),
    "date and range": ("Dato;Timer", "date;time", lambda a, b: f"{a:%d-%m-%Y};{a:%H:%M} - {b:%H:%M}"),
}


def rows_of(layout, start: datetime, hours, values):
    """A row of cells between semicolons for each value. `start` has a zone."""
    edges = [(_utc(start) + n * hours * HOUR).astimezone(start.tzinfo) for n in range(len(values) + 1)]
    return [f"{LAYOUTS[layout][2](a, b)};{value}" for a, b, value in zip(edges, edges[1:], values)]


def link(folder, header, rows, name="price"):
    """Write a file whose last column is `name`, and return the link to it."""
    (path := folder / f"{name}.csv").write_text("\n".join([f"{header};{name}", *rows]) + "\n", "utf-8")
    return {"file": str(path), "column": name}


def trader(price, inflow=1, **fields):
    """A reservoir that sells at a price, with no demand of its own."""
    lake = {"name": "Lake", "v_initial": 100, "q_max": 5, "power": {"q": 1}, "inflow": inflow}
    return ht.load({"demand": 0, "market": [{"name": "Spot", "price": price}], "reservoir": [lake], **fields})

"""Tables with a row and a column per unit: the loss coefficients, and the correlations of outputs."""

from hydrothermal.data.errors import Location, suggest
from hydrothermal.data.formats.tables.cells import Cells
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Field
from hydrothermal.data.formats.tables.grid import Grid, Row, Table, text_of
from hydrothermal.data.formats.tables.names import Names
from hydrothermal.data.headings import squeezed
from hydrothermal.data.schema.raw import KINDS


def read_matrix(draft: Draft, grid: Grid, at: Location, key: str) -> None:
    """The first column names the rows. Columns are matched to them by name, so they may stand in any order."""
    units = Names(draft.raw)

    def known_name(text: str) -> str | None:
        return units.at(found) if (found := units.find(text, KINDS)) else None

    table = _table(grid)
    if not table.rows:
        return
    if not isinstance(draft.raw.get(str(at[0]), {}).get(at[-1], {}), dict):
        draft.complain(grid.source, f"{at[-1]} is in the settings too; keep one of the two")
        return
    first = min(next(i for i, cell in enumerate(row.cells) if cell is not None) for row in table.rows)
    labels = (column for column, header in table.columns.items() if squeezed(header) in ("unit", "name"))
    first = next((column for column in labels if not known_name(table.columns[column])), first)
    table.columns.setdefault(first, "unit")
    draft.problems += table.strays()
    names = [known_name(label := text_of(row(first) or "")) or label for row in table.rows]
    columns: dict[str | None, int] = {}
    for column, header in table.columns.items():
        name = known_name(header) or header
        if name in names and name not in columns and column != first:
            columns[name] = column
        elif key == "B" and squeezed(header) == "b0" and None not in columns:
            columns[None] = column
        elif column != first:
            draft.complain(
                table.place(table.header, column), f"matches no row, or stands twice; {suggest(header, names)}"
            )
    draft.put((*at, "units"), names, table.place(None, first))
    if missing := [name for name in names if name not in columns]:
        draft.complain(table.place(table.header), f"has no column for {', '.join(missing)}; add it", (*at, key))
        return
    matrix = [
        [draft.number(table, row, columns[n], (*at, key, i, j)) for j, n in enumerate(names)]
        for i, row in enumerate(table.rows)
    ]
    draft.put((*at, key), matrix, grid.source)
    if None in columns and any(row(columns[None]) is not None for row in table.rows):
        slopes = Cells(draft, table, columns[None], Field(), None).series(table.rows, (*at, "B0"))
        draft.put((*at, "B0"), slopes, grid.source)


def _table(grid: Grid) -> Table:
    """Find the header by shape, as names may look like numbers: it is the first row about as full as the fullest."""
    filled = [sum(cell is not None for cell in row.cells) for row in grid.rows]
    least = max(max(filled, default=0) - 1, min(2, max(filled, default=0)))
    at = next((index for index, count in enumerate(filled) if count >= least), None)
    if at is None:
        return Table(grid.source, Row(1, []), [])
    header = Row(grid.rows[at].number, [cell if cell is None else text_of(cell) for cell in grid.rows[at].cells])
    return Table(grid.source, header, grid.rows[at + 1 :], merged=grid.merged)

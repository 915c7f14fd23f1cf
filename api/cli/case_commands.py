"""Commands that work on cases and solve nothing."""

from pathlib import Path
from typing import Annotated

import typer

import hydrothermal as ht
from hydrothermal.cli import destinations, options, output


def cases(as_json: options.Json = False) -> None:
    """List the bundled cases."""
    from hydrothermal.data.schema.raw import KINDS

    with output.guarded(as_json):
        loaded = [ht.load(name) for name in ht.cases()]
        rows = [
            {"name": case.name, "periods": case.periods, **{kind: len(getattr(case, kind)) for kind in KINDS}}
            for case in loaded
        ]
        if as_json:
            output.print_json([{**row, "source": case.source} for row, case in zip(rows, loaded)])
        else:
            cells = [[*map(str, row.values()), _features(case)] for row, case in zip(rows, loaded)]
            output.print_table([*rows[0], "with"], cells, text_columns=(0, len(rows[0])), wrapped=len(rows[0]))


def convert(
    case: options.CaseArgument,
    target: Annotated[
        Path, typer.Argument(metavar="TARGET", help="A .toml, .json or .xlsx file, or a folder for CSV files.")
    ],
    square_term: options.SquareTerm = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Write a case in another format, without loss. Convert a bundled case to get a template."""
    from hydrothermal.data.formats import storing, writing

    with output.guarded(as_json):
        loaded = ht.load(case, square_term=square_term, decimal=decimal, date_order=date_order, encoding=encoding)
        contents = writing.contents(loaded, target)
        destinations.require_free(case, encoding, files=contents)
        storing.write_files(contents)
        if as_json:
            output.print_json({"name": loaded.name, "target": str(target)})
        else:
            print(f"wrote {target}")


def _features(case: "ht.Case") -> str:
    present = {
        "losses": case.losses,
        "emissions": any(unit.emissions for unit in case.thermal),
        "uncertainty": case.uncertainty,
        "valve points": any(unit.valve for unit in case.thermal),
        "zones": any(plant.prohibited_discharge for plant in case.reservoir),
        "clipping": any(plant.negative_power == "clip" for plant in case.reservoir),
    }
    return ", ".join(name for name, has in present.items() if has)

"""Rewrite the tables of docs/case-format.md from the fields of the case: `python docs/fields.py`."""

import re
from pathlib import Path

from pydantic import BaseModel

from hydrothermal.data import case
from hydrothermal.data.schema.explain import models_in

PAGE = Path(__file__).with_name("case-format.md")


def _default(value: object) -> str:
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return f"{value:g}"
    if isinstance(value, dict) and value:
        return "`{" + ", ".join(f"{key} = {item:g}" for key, item in value.items()) + "}`"
    return f"`{value}`" if isinstance(value, str) and value else "none"


def table(part: type[BaseModel]) -> str:
    lines = [part.__doc__ or "", "", "| key | unit | default | meaning |", "|---|---|---|---|"]
    for key, field in part.model_fields.items():
        default = "required" if field.is_required() else _default(field.default)
        lines.append(f"| `{key}` | {field.json_schema_extra['unit']} | {default} | {field.description} |")
    return "\n".join(lines)


def parts(root: type[BaseModel]) -> dict[str, type[BaseModel]]:
    found = {root.__name__: root}
    for field in root.model_fields.values():
        for inner in models_in(field.annotation):
            found |= parts(inner)
    return found


def page() -> str:
    known = parts(case.Case)
    block = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)
    return block.sub(lambda m: f"<!-- {m[1]} -->\n{table(known[m[1]])}\n<!-- end -->", PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

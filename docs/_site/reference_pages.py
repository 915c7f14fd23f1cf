"""Two directives that write reference pages from the code: `public-names` and `commands`."""

import inspect

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from typer.main import get_command

import hydrothermal as ht
from hydrothermal.cli import app as command_line


def _documented(kind: str, names: list[str]) -> str:
    options = "   :members:\n   :inherited-members: BaseModel, BaseException, tuple\n" * (kind == "class")
    options += "   :exclude-members: model_config, model_post_init\n" * (kind == "class")
    return "```{eval-rst}\n" + "\n".join(f".. auto{kind}:: hydrothermal.{name}\n{options}" for name in names) + "```\n"


class PublicNames(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        parts = {
            "Functions": _documented("function", [n for n in ht.__all__ if inspect.isfunction(getattr(ht, n))]),
            "Figures": _documented("function", [f"plots.{name}" for name in ht.plots.__all__]),
            "Classes": _documented("class", [name for name in ht.__all__ if inspect.isclass(getattr(ht, name))]),
        }
        return [_section(title, self.parse_text_to_nodes(text)) for title, text in parts.items()]


class Commands(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        sections = []
        for name, command in get_command(command_line).commands.items():
            text = command.get_help(command.context_class(command, info_name=f"hydrothermal {name}", terminal_width=84))
            sections.append(_section(name, [nodes.literal_block(text, text, language="text")]))
        return sections


def _section(title: str, content: list[nodes.Node]) -> nodes.Node:
    return nodes.section("", nodes.title(text=title), *content, ids=[nodes.make_id(title)])


def _hide_constructors(app: Sphinx, kind: str, name: str, documented: object, *_: object) -> tuple[str, None] | None:
    """Users make a `Case`. They get the other classes from functions."""
    made = isinstance(documented, type) and not issubclass(documented, ht.Case | Exception)
    return ("", None) if made else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _hide_constructors)
    app.add_directive("public-names", PublicNames)
    app.add_directive("commands", Commands)

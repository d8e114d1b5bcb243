"""Sphinx additions: a notebook download on each chapter, and the tables of settings."""

import json
import os
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import srb


class Settings(SphinxDirective):
    """Tabulate a preset's specification class from its own fields, so the table cannot drift."""

    required_arguments = 1

    def run(self) -> list[Any]:
        """Return one row a setting."""
        lines = ["| Setting | Default | Meaning |", "|---|---|---|"]
        for name, field in type(srb.preset(self.arguments[0])).model_fields.items():
            default = "unset" if field.default is None else f"`{json.dumps(field.default)}`"
            meaning = " ".join((field.description or "").split())
            choices = [c for c in getattr(field.annotation, "__args__", ()) if isinstance(c, str)]
            if len(choices) > 1:
                meaning += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
            lines.append(f"| `{name}` | {default} | {meaning} |")
        return self.parse_text_to_nodes("\n".join(lines))


def _offer_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    if page.startswith("notebooks/"):
        link = f"{{nb-download}}`Download this chapter as a notebook <{Path(page).name}.ipynb>`"
        source[0] += f"\n\n+++\n\n{link}. It runs on its own in any Jupyter that has `srb`.\n"


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Jupyter Book always loads Thebe, which we do not use, and twice, which is a script error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes}".lower()
    ]


def _link_repository(app: Sphinx, config: Any) -> None:
    """Link to the repository only where the environment says which it is."""
    server, name = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    config.html_theme_options.update(
        repository_url=f"{server}/{name}" if server and name else "",
        repository_branch=os.environ.get("GITHUB_REF_NAME", "main"),
        use_repository_button=bool(server and name),
    )


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.add_directive("srb-settings", Settings)
    app.connect("source-read", _offer_notebook)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("config-inited", _link_repository)
    app.add_css_file("srb.css")
    return {"parallel_read_safe": True}

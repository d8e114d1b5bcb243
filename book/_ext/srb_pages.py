"""Sphinx additions: tables of settings, distinct citations, links and line breaks."""

import json
import re
from collections import defaultdict
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from notebook_links import Repository
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.images import get_image_size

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


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Jupyter Book always loads Thebe, which we do not use, and twice, which is a script error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes}".lower()
    ]


def _link_figures(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Let a tap open a figure at full size, and mark those that a phone must not shrink to fit."""
    sources = {copy: source for source, copy in app.builder.images.items()}

    def linked(match: re.Match) -> str:
        opening, image, address, name = match.groups()
        width, height = get_image_size(Path(app.srcdir) / sources[name]) or (0, 0)
        # A plot as wide as the column, and tall, has several rows of panels or many of labels.
        dense = name.endswith(".png") and width > 650 and height > 0.6 * width
        return f'{opening}<a class="srb-enlarge{" srb-dense" * dense}" href="{address}">{image}</a>'

    if "body" in context:
        figure = r'(<figure[^>]*>\s*)(<img [^>]*src="([^"]*_images/([^"]*))"[^>]*>)'
        context["body"] = re.sub(figure, linked, context["body"])


def _keep_together(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Let no line break fall inside a printed table's row, or between a formula and its comma."""

    def mark_rows(output: re.Match) -> str:
        aligned = r"^.*\S {2,}\S.*$"
        return output[1] + re.sub(
            aligned, r'<span class="srb-row">\g<0></span>', output[2], flags=re.MULTILINE
        )

    if "body" in context:
        printed = r'(class="output (?:stream|text_plain)[^>]*><div[^>]*><pre><span></span>)([^<]*)'
        formula = r'<span class="math[^>]*>[^<]*</span>[.,;:)]+'
        body = re.sub(printed, mark_rows, context["body"])
        context["body"] = re.sub(formula, r'<span class="srb-unbroken">\g<0></span>', body)


def _link_repository(app: Sphinx, config: Any) -> None:
    """Link to the repository only where the environment says which it is."""
    repository = Repository.named()
    config.html_theme_options.update(
        repository_url=repository.url if repository else "",
        repository_branch=repository.branch if repository else "",
        repository_provider="github",
        use_repository_button=bool(repository),
    )


def _letter_years(app: Sphinx) -> None:
    """Write 2022a and 2022b for works that would otherwise be cited alike."""
    alike = defaultdict(list)
    for entry in app.env.get_domain("cite").bibdata.data.entries.values():
        names = [" ".join(person.last_names) for person in entry.persons.get("author", [])]
        cited_as = (names[0], "et al.") if len(names) > 2 else tuple(names)
        if names and "year" in entry.fields:
            alike[cited_as, entry.fields["year"]].append((names, entry))
    for works in alike.values():
        if len(works) > 1:
            # In the order of the list of references, which is by authors.
            works.sort(key=lambda work: (work[0], work[1].fields.get("title", "")))
            for letter, (_, entry) in zip(ascii_lowercase, works, strict=False):
                entry.fields["year"] += letter


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.add_directive("srb-settings", Settings)
    app.connect("builder-inited", _letter_years, priority=900)  # once the .bib file is read
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("html-page-context", _link_figures, priority=900)  # after the notebook is made
    app.connect("html-page-context", _keep_together, priority=900)
    app.connect("config-inited", _link_repository)
    app.add_css_file("srb.css")
    return {"parallel_read_safe": True}

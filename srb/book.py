"""What the chapters use to put executed results on the page."""

import base64
import gc
import html
import logging
import re
import textwrap
import warnings
from collections.abc import Iterable

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, Markdown, display

from srb._core.compiler import avoid_unusable_compiler
from srb._errors import ConvergenceWarning
from srb._figures.style import RC
from srb._files.downloads import failures
from srb._files.output import csv_text

__all__ = ["claims", "listed", "say", "setup", "stand_in", "table"]

_WITH_INTERVAL = re.compile(r"^(-?[\d.,]+) (\(-?[\d.,]+(?:, | to )-?[\d.,]+\))$")


def setup() -> None:
    """Use the book's figure style, and make a fit that has not converged stop the chapter."""
    avoid_unusable_compiler()
    gc.set_threshold(100_000)  # compiling and drawing make many objects, and keep most
    plt.rcParams.update(RC)
    warnings.simplefilter("error", ConvergenceWarning)
    warnings.filterwarnings("ignore", message="IProgress not found")
    # This concerns PyTensor's C back end, whereas the sampler runs on Numba.
    warnings.filterwarnings("ignore", message="PyTensor could not link to a BLAS")
    # PyMC's warnings still show; only its running commentary is left out.
    logging.disable(logging.INFO)


def say(text: str) -> None:
    """Show Markdown prose, usually an f-string that holds results."""
    display(Markdown(textwrap.dedent(text).strip()))


def claims() -> None:
    """Show each paper's leading claims and their verdicts, from the stored audit."""
    from srb._ledger.claims import short_form

    say(short_form())


def listed(items: Iterable[object], empty: str = "none") -> str:
    """Join items as prose: "a, b and c"."""
    *others, last = [str(item) for item in items] or [empty]
    return f"{', '.join(others)} and {last}" if others else last


def stand_in(text: str) -> None:
    """Show a banner that says what on this page is simulated or lacking, and why."""
    causes = failures()
    for cause in dict.fromkeys(causes.values()):
        names = listed(name for name in causes if causes[name] == cause)
        text += f" Could not download {names}: {cause}."
    look = "border:3px solid #D55E00;background:#FFF1E6;color:#222;padding:1em;margin:1em 0"
    display(
        HTML(
            f'<div class="srb-stand-in" role="alert" style="{look}"><strong>STAND-IN: this page '
            f"was built without some of its real data.</strong> {html.escape(text)}</div>"
        )
    )


def table(
    frame: pd.DataFrame, name: str, caption: str, *, digits: int = 3, folded: bool = False
) -> None:
    """Show a table under its caption, with a link that downloads it as ``name``.csv.

    An index that has a name is shown as a column. The download keeps every digit. A ``folded``
    table opens when its caption is clicked.
    """
    frame = frame.reset_index(drop=not any(frame.index.names))
    columns = [_column(str(title), values, digits) for title, values in frame.items()]
    head, *rows = (f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    body = f'<table class="srb-table"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table>'
    data = base64.b64encode(csv_text(frame).encode()).decode()
    link = f'<a download="{html.escape(name)}.csv" href="data:text/csv;base64,{data}">CSV</a>'
    outer, heading = ("details", "summary") if folded else ("div", "p")
    display(
        HTML(
            f'<{outer} class="srb-table-block"><{heading} class="srb-caption">'
            f"{html.escape(caption)} [{link}]</{heading}>"
            f'<div class="srb-scroll" tabindex="0">{body}</div></{outer}>'
        )
    )


def _column(title: str, values: pd.Series, digits: int) -> list[str]:
    cells = [html.escape(_cell(value, digits)) for value in values.astype(object)]
    look = "srb-text" if any(cell[:1].isalpha() for cell in cells) else ""
    look += " srb-prose" * any(len(cell) > 24 and not _WITH_INTERVAL.match(cell) for cell in cells)
    cells = [_WITH_INTERVAL.sub(r'\1 <span class="srb-interval">\2</span>', cell) for cell in cells]
    heading = f'<th scope="col" class="{look}">{html.escape(title)}</th>'
    return [heading, *(f'<td class="{look}">{cell}</td>' for cell in cells)]


def _cell(value: object, digits: int) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    # The z option prints a negative number that rounds to zero without its sign.
    return f"{value:z.{digits}f}" if pd.api.types.is_float(value) else str(value)

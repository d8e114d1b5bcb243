"""A fit as one self-contained HTML page for readers who are not statisticians."""

import base64
import io
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from srb._errors import InputError
from srb._figures import style
from srb._figures.overview import standard_figures
from srb._files.output import check_output, csv_text, write_text
from srb._files.tables import Source
from srb._fitting.fit import Fit, load
from srb._fitting.text import describe_diagnostics
from srb._pages import verdicts
from srb._pages.missing import missing_table

_MOST_ROWS_SHOWN = 200
_MANY_REGIONS = 40


def report(
    fit: Fit | str | Path,
    out: str | Path | None = None,
    *,
    title: str | None = None,
    births: Source | None = None,
) -> Path:
    """Write a fit as one HTML page that needs no other file and no network.

    Parameters
    ----------
    fit
        A fit of any of the models, or the folder of a saved one.
    out
        The file to write. For a saved fit the default is ``report.html`` in its folder.
    title
        The page's heading.
    births
        A table or file with ``region, year, births``, from which to count missing female births.
        The default is the fit's own table, or else the births behind any registered counts.

    Returns
    -------
    pathlib.Path
        The file written.
    """
    if out is None:
        if isinstance(fit, Fit):
            raise InputError('Name the file to write, such as out="report.html".')
        out = Path(fit) / "report.html"
    path = Path(out)
    # No input is an HTML file, so this also keeps the report from replacing one.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"The report is one HTML file; give it a name ending in .html, not {path}."
        )
    check_output(path, folder=False)
    write_text(_page(fit if isinstance(fit, Fit) else load(fit), title, births), path)
    return path


def _page(fit: Fit, title: str | None, births: Source | None) -> str:
    regions, estimates, rows = fit.regions(), fit.estimates(), fit.observations
    projected, at_risk = not fit._model.has_transitions, fit._model.at_risk(fit)
    chance = "p_imbalance" if projected else "p_inflation"
    regions["verdict"] = [
        verdicts.verdict(row, row[chance]) if row["region"] in at_risk else verdicts.NOT_ASSESSED
        for row in regions.to_dict("records")
    ]
    names = _names(regions)
    meanings = verdicts.PROJECTED if projected else verdicts.RAISED
    groups = [
        {"verdict": name, "meaning": meaning, "regions": members}
        for name, meaning in meanings.items()
        if (members := sorted(regions["region"][regions["verdict"] == name].map(names)))
    ]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files("srb._pages").joinpath("report.html.jinja").read_text(encoding="utf-8")
    downloads = {"regions": regions.round(6), "estimates": estimates.round(6), "observations": rows}
    used = rows[rows["used"]]
    assessed = regions[regions["verdict"] != verdicts.NOT_ASSESSED]
    featured = assessed if len(regions) > _MANY_REGIONS and len(assessed) else regions
    later = "delta_later" in fit.posterior
    labels = names.where(regions["n_observations"].to_numpy() > 0, names + " (no data)")
    return environment.from_string(template).render(
        title=title or "The sex ratio at birth",
        fit=fit,
        projected=projected,
        groups=groups,
        n_regions=len(regions),
        n_strong=int((regions["verdict"] == verdicts.STRONG).sum()),
        n_used=len(used),
        data_years=[int(used["year"].min()), int(used["year"].max())] if len(used) else None,
        last_year=int(estimates["year"].max()),
        baseline=_baseline(fit),
        results=_results(featured, estimates, names, projected, later),
        missing=missing_table(fit, births, names[featured["region"]], projected),
        later=later,
        n_featured=len(featured),
        n_assessed=len(assessed),
        many=_MANY_REGIONS,
        cautions=fit._model.cautions(fit),
        figures=list(_figures(fit, featured["region"].tolist())),
        by_year=_by_year(estimates.assign(region=estimates["region"].map(labels))),
        sources=_sources(rows),
        left_out=_left_out(rows[~rows["used"]].head(_MOST_ROWS_SHOWN)),
        diagnostics=describe_diagnostics(fit.diagnostics),
        settings=_settings(fit),
        downloads={name: _encoded(csv_text(table).encode()) for name, table in downloads.items()},
    )


def _names(regions: pd.DataFrame) -> pd.Series:
    """Return what to call each region, whose key may be only a code."""
    return (
        regions.get("name", regions["region"]).fillna(regions["region"]).set_axis(regions["region"])
    )


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode("ascii")


def _baseline(fit: Fit) -> str:
    baseline = fit.posterior["baseline"]
    medians = baseline.median([dim for dim in baseline.dims if dim != "region"])
    return " to ".join(
        dict.fromkeys(f"{float(value):.3f}" for value in (medians.min(), medians.max()))
    )


def _interval(row: Any, prefix: str = "") -> str:
    median, low, high = (row[prefix + name] for name in ("median", "lower95", "upper95"))
    if prefix == "start_":
        return f"{np.floor(median):.0f} ({np.floor(low):.0f} to {np.floor(high):.0f})"
    return f"{median:.3f} ({low:.3f} to {high:.3f})"


def _results(
    regions: pd.DataFrame, estimates: pd.DataFrame, names: pd.Series, projected: bool, later: bool
) -> pd.DataFrame:
    by_region = estimates.set_index(["region", "year"])
    first, last = estimates["year"].min(), estimates["year"].max()
    rows = []
    for region in regions.to_dict("records"):
        row = {"Region": names[region["region"]], "Verdict": region["verdict"]}
        if projected:
            row["Highest chance of too few girls"] = verdicts.percent(region["p_imbalance"])
            row[f"Boys per girl in {last}"] = _interval(by_region.loc[region["region"], last])
        elif region["verdict"] != verdicts.NOT_ASSESSED:
            seen = pd.notna(region["p_inflation"])
            chance = verdicts.percent(region["p_inflation"]) if seen else None
            row["Chance raised in the years of data"] = chance
            when = "so far" if later else "at any time"
            row[f"Chance of a transition {when}"] = verdicts.percent(region["p_delta"])
            # Where a rise is unlikely, its start year only repeats the prior.
            dated = region["verdict"] in (verdicts.STRONG, verdicts.LIKELY, verdicts.OUTSIDE)
            row["Start year"] = _interval(region, "start_") if dated else None
        if region["n_observations"] > 0:
            year = int(np.clip(region["last_observed"], first, last))
            row["Latest data"] = str(year)
            row["Boys per girl then"] = _interval(by_region.loc[region["region"], year])
        rows.append(row)
    rank = {name: at for at, name in enumerate(verdicts.RAISED)}
    rows.sort(key=lambda row: (rank[row["Verdict"]], row["Region"]))
    return pd.DataFrame(rows).dropna(axis="columns", how="all").fillna("")


def _by_year(estimates: pd.DataFrame) -> pd.DataFrame:
    years = estimates["year"]
    step = 5 if years.nunique() <= 45 else 10 if years.nunique() <= 90 else 20
    shown = estimates[(years.max() - years) % step == 0]
    table = shown.pivot(index="region", columns="year", values="median").map("{:.3f}".format)
    return table.rename_axis("Region").reset_index()


def _figures(fit: Fit, regions: list[str]) -> Iterator[dict[str, Any]]:
    for name, figure in standard_figures(replace(fit, posterior=fit.posterior.sel(region=regions))):
        image = io.BytesIO()
        with plt.rc_context(style.RC):
            figure.savefig(image, format="png", dpi=130)
        panels = [axes.get_title("left").replace(r"\$", "$") for axes in figure.axes]
        plt.close(figure)
        yield {"name": name, "panels": panels, "png": _encoded(image.getvalue())}


def _sources(rows: pd.DataFrame) -> pd.DataFrame:
    by = "survey" if rows["survey"].nunique() <= 30 else "source"
    counts = rows.groupby(by)["used"].agg(["sum", "size"])
    return pd.DataFrame(
        {"Source": counts.index, "Used": counts["sum"], "Left out": counts["size"] - counts["sum"]}
    )


def _left_out(rows: pd.DataFrame) -> pd.DataFrame:
    def written(values: pd.Series, digits: int) -> pd.Series:
        return values.map(lambda value: "none" if pd.isna(value) else f"{value:.{digits}f}")

    table = {
        "Row": rows.index,
        "Region": rows["region"],
        "Source": rows["survey"],
        "Date": written(rows["reference_date"], 1),
        "Boys per girl": written(rows["srb"], 3),
        "Error": written(rows["se_log"], 3),
    }
    if rows["survey_year"].notna().any():
        table["Years before the survey"] = written(rows["survey_year"] - rows["reference_date"], 1)
    return pd.DataFrame(table | {"Reason": rows["reason"]})


def _settings(fit: Fit) -> pd.DataFrame:
    fields = type(fit.spec).model_fields
    return pd.DataFrame(
        {
            "Setting": name,
            "Value": "not set" if value is None else str(value),
            "Meaning": (fields[name].description or "").replace("`", ""),
        }
        for name, value in fit.spec.model_dump().items()
    )

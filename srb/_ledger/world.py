"""The global study's claims and published numbers, beside ours.

Three papers report on this model. Our fit follows the 2021 article in the Annals of Applied
Statistics (AOAS), as does the draft appendix to the BMJ Global Health article. The 2019 article in
PNAS used an earlier model, and the final BMJ article a later database.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.missing_births import births_grid, count_births
from srb._core.summaries import summarise
from srb._core.transitions import FLAG_PROBABILITY, end_year
from srb._files.downloads import available
from srb._files.shipped import DATA_FOLDER, shipped
from srb._fitting.fit import Fit
from srb._fitting.fit import fit as fit_model
from srb._ledger.claims import Claim, Variant, Verdict, bounds, judge
from srb._ledger.compare import Table, Trial
from srb._models.world.derived import WORLD, at_risk, groups, pooled_ratio
from srb._models.world.model import scenarios, second_stage
from srb._models.world.sources import BIRTHS, TFR, TFR_BOUNDS, WHO

PAPER = ""  # each table names its own
_DRAWS = ("chain", "draw")
_STATISTICS = {"value": "median", "lower95": "lower95", "upper95": "upper95"}
_KEY = ["quantity", "period", "scenario"]
_DOWNLOADS = (WHO, TFR, BIRTHS, *TFR_BOUNDS.values())
_HORIZON, _LAST_ESTIMATE = 2100, 2017
_NEW_COUNTRY = "new country"
_REGIONAL_YEARS = [1990, 2000, 2017, 2030, 2100]
_PRIOR_CENTRE = 1.05  # of the regional baselines
_PAPERS = {
    "PNAS 2019": "World 2019, PNAS",
    "AOAS 2021": "World 2021, AOAS",
    "BMJ web appendix, February 2021 draft": "World 2021, BMJ draft",
    "BMJ Global Health 2021": "World 2021, BMJ",
}

_NO_DATABASE = "Needs the authors' database of 10,835 observations, which is not available."
_NO_LATER_DATABASE = "Needs the authors' later database, to 2020, which is not available."
_NO_DOWNLOADS = f"Needs the downloads {', '.join(_DOWNLOADS)}."
_WHO_ONLY = (
    "Our baselines rest on WHO registration counts, which cover half the countries and few in "
    "Africa, Oceania or southern Asia; the authors also had surveys and censuses."
)
_FROM_A_FIGURE = (
    "Our observations are read from a figure, with inferred source types and errors, and our "
    "hyperparameters lack the authors' data for the other 17 countries at risk."
)
_NOT_THEIR_DATA = (
    "The authors' observations for this country are not available; ours rests on WHO counts or, "
    "without any, on the hierarchy alone."
)
_A_SUM = "The sum is over countries whose observations we read from a figure, or lack."
_KOREA = (
    "Korea's ratio of 1997 forces a quick fall in our posterior, which shortens every country's; "
    "the authors' chains appear to have stayed in a later mode."
)
_TAJIKISTAN = "Tajikistan's last WHO count is high, and has no neighbour to be checked against."
_EARLIER_MODEL = " This paper also used an earlier model, without delta, and WPP 2017."
_CIRCULAR = {
    "x_c": "the rule of rounding the TFR was inferred from these years.",
    "inflation_probability_pct": "the prior on mu_pi was inferred from this run's output.",
}

# Our values for one quantity: median, lower95 and upper95 by country code or region's name.
Recipe = Callable[..., pd.DataFrame]


@dataclass(frozen=True)
class Fitted:
    """A global fit, and the parts of it that the tables and claims read."""

    whole: Fit

    @cached_property
    def risky(self) -> list[Fit]:
        """The countries at risk under S1, S2 and S3; without the downloads, only the fit."""
        fit = at_risk(self.whole)
        if not available(*_DOWNLOADS):
            return [fit] * 3
        return [
            replace(fit, posterior=fit.posterior.assign(theta=theta, theta_free=free))
            for theta, free in scenarios(fit, np.random.default_rng(0), []).values()
        ]

    @cached_property
    def without_korea(self) -> "Fitted":
        """The refit without Korea's observation of 1997."""
        rows = self.whole.observations
        kept = rows["included"] & ~rows.eval("region == 'KOR' and year == 1997")
        return self.refit(rows.assign(included=kept))

    def without_tajikistan(self) -> "Fitted":
        """Tajikistan alone, without its last count, under the published hierarchy."""
        rows = self.whole.observations.query("used and region == 'TJK'").sort_values("year")
        return self.refit(rows[:-1], hyperparameters="published")

    def refit(self, rows: pd.DataFrame | None = None, **changes: object) -> "Fitted":
        """Fit the countries at risk again."""
        return Fitted(
            self.whole.refit(rows, self.whole.spec.replace(coverage="at_risk", **changes))
        )

    def without_data(self) -> "Fitted":
        """Transitions drawn from the published hierarchy, and baselines at their prior's centre."""
        rows = self.whole.observations
        # A fit needs one row. The oldest is decades before any transition, and says nothing of it.
        risky = rows[rows["used"] & rows["region"].isin(self.risky[0].posterior.indexes["region"])]
        return self.refit(risky.nsmallest(1, "year"), hyperparameters="published")


def fitted(progress: bool) -> Fitted:
    """Return the study's fit. Without the downloads it has only the 12 inflated countries."""
    return Fitted(fit_model(None, "global", progress=progress))


def verdicts(fitted: Fitted) -> list[Verdict]:
    """Judge the claims of the abstracts in PNAS and BMJ, and two results of the AOAS article."""
    countries = shipped("global/countries.csv").set_index("iso3")
    twelve = set(countries.index[countries["group"] == "inflation"])

    def flagged(*fits: Fit) -> str:
        chance = fits[1].posterior["delta"].mean(_DRAWS).to_series()
        found = set(chance.index[chance > FLAG_PROBABILITY])
        return "the 12" + "".join(
            f", {word} {' and '.join(countries['country'][sorted(codes)])}"
            for word, codes in {"plus": found - twelve, "less": twelve - found}.items()
            if codes
        )

    def millions(
        scenario: int, first: int, last: int, code: str = ""
    ) -> Callable[..., list[float]]:
        def measure(*fits: Fit) -> list[float]:
            fit = fits[scenario - 1]
            chosen = fit.posterior.indexes["region"] == code if code else slice(None)
            before, during = (
                xr.DataArray(counts[chosen].sum(axis=0) / 1e6, dims=_DRAWS)
                for counts in _counts(births_grid(fit, None), fit, first, last)
            )
            return [float((before + during).median() - before.median()), *bounds(during)[1:]]

        return measure

    def count(text: str, published: list[float], measure: Callable, caveat: str) -> Claim:
        return Claim(text, published, measure, digits=1, unit=" million", caveat=caveat)

    inputs = "The authors' baselines are inputs of our fit."
    past = f"{inputs} The figure is that of the corrected 2019 article, from an earlier model."
    later = f"{inputs} The paper's data run to 2020, and ours to 2017."
    claims = [
        count(
            "The world lacks 45 million girls born in 1970-2017.",
            [45.0, 36.4, 54.8],
            millions(1, 1970, 2017),
            past,
        ),
        Claim(
            "Twelve countries show strong evidence of inflation.",
            "the 12",
            flagged,
            caveat=f"{inputs} {_TAJIKISTAN}",
        ),
        count(
            "China accounts for 23 million of the missing girls.",
            [23.1, 16.5, 30.7],
            millions(1, 1970, 2017, "CHN"),
            past,
        ),
        count(
            "India accounts for 21 million of them.",
            [20.7, 15.5, 26.6],
            millions(1, 1970, 2017, "IND"),
            past,
        ),
        count(
            "With no new transition, 5.7 million more go missing in 2021-2100.",
            [5.7, 1.2, 15.3],
            millions(1, 2021, 2100),
            later,
        ),
        count(
            "If every country at risk has one, 22 million more go missing.",
            [22.1, 12.2, 39.8],
            millions(3, 2021, 2100),
            later,
        ),
        count(
            "China's deficit reaches 28 million by 2100.",
            [27.9, 18.6, 41.4],
            millions(1, 1970, 2100, "CHN"),
            inputs,
        ),
        Claim(
            "A new transition lasts about 37 years.",
            [37, 15, 64],
            lambda *fits: list(_transition([fits[1]], "total_length_years").loc[_NEW_COUNTRY]),
            unit=" years",
            caveat=_KOREA,
        ),
    ]
    if not available(*_DOWNLOADS):
        return judge([replace(claim, missing=_NO_DOWNLOADS) for claim in claims], [])
    return judge(claims, fitted.risky, _variants(fitted))


def _variants(fitted: Fitted) -> Iterator[Variant]:
    yield "without Korea's 1997", fitted.without_korea.risky
    yield "the printed prior on having a transition", fitted.refit(mu_pi_prior="printed").risky
    yield "baselines from public data", fitted.refit(at_risk_baselines="estimated").risky


def tables(fitted: Fitted) -> list[Table]:
    """Return every published table of the global study."""
    whole, complete = fitted.whole, available(*_DOWNLOADS)
    blank = fitted.without_data()
    refits = [fitted.without_korea, *([fitted.without_tajikistan()] if complete else [])]
    births = births_grid(whole, None) if complete else xr.DataArray()
    transitions = _published("transitions")
    unfitted = ~transitions["code"].isin(whole.posterior.indexes["region"])
    needs_tfr = transitions["quantity"].isin(["x_c", "tfr_at_start"])
    natural = replace(whole, posterior=whole.posterior.sel(year=_REGIONAL_YEARS))
    levels = {"regional_baseline", "baseline_estimated", "theta"} & set(natural.posterior)
    centred = {name: xr.full_like(natural.posterior[name], _PRIOR_CENTRE) for name in levels}
    unknown = replace(natural, posterior=natural.posterior.assign(centred))

    def everywhere(others: Fit, own: Fitted) -> list[Fit]:
        """Each scenario's countries at risk, among all the others."""
        theta = others.posterior["theta"]
        parts = (fit.posterior["theta"].reindex_like(theta).fillna(theta) for fit in own.risky)
        return [replace(others, posterior=others.posterior.assign(theta=part)) for part in parts]

    # Each holds the fits as run, those without data, and those of each trial.
    first_stage = [[natural], [unknown]]
    second = [[own.risky[1]] for own in (fitted, blank, *refits)]
    futures = [own.risky for own in (fitted, blank, *refits)]
    regional = [
        everywhere(others, own)
        for others, own in [(natural, fitted), (unknown, blank), (natural, fitted.without_korea)]
    ]
    parts: list[tuple[pd.DataFrame, Recipe, list[list[Fit]], pd.Series | bool]] = [
        (_published("regional_baselines"), _variable("regional_baseline"), first_stage, True),
        (_national_baselines(), _variable("baseline_estimated"), first_stage, True),
        (transitions, _transition, second, unfitted | needs_tfr),
        (_published("regional_srb"), partial(_regional_srb, births), regional, True),
        (_published("missing_births"), partial(_missing_births, births), futures, True),
        (_published("scenario_totals"), partial(_missing_births, births), futures, True),
    ]
    found = []
    for rows, recipe, fits, needs_downloads in parts:
        lacking = needs_downloads & (not complete)
        missing = pd.Series(np.where(lacking, _NO_DOWNLOADS, ""), rows.index)
        missing[rows["paper"] == "BMJ Global Health 2021"] = _NO_LATER_DATABASE
        found += _by_paper(rows.assign(missing=missing), recipe, *fits)
    for rows in (_database_counts(), _validation()):
        found += _by_paper(rows.assign(missing=_NO_DATABASE))
    return found


def _printed(name: str) -> pd.DataFrame:
    """Read a table as text, since its printed digits set the tolerance."""
    path = DATA_FOLDER / "global" / f"published_{name}.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def _published(name: str) -> pd.DataFrame:
    rows = _printed(name)
    codes = (
        rows["iso3"].replace("", np.nan).fillna(rows["unit"]) if "iso3" in rows else rows["unit"]
    )
    return rows.assign(code=codes)


def _national_baselines() -> pd.DataFrame:
    names = {"baseline": "value", "baseline_lo": "lower95", "baseline_hi": "upper95"}
    rows = _printed("national_baselines").rename(
        columns={"country": "unit", "iso3": "code", **names}
    )
    return rows.assign(paper="AOAS 2021", table="first-stage output", quantity="baseline_srb")


def _database_counts() -> pd.DataFrame:
    rows = _printed("database_counts").rename(columns={"source_type": "unit"})
    return rows.melt(["paper", "table", "unit"], var_name="quantity").assign(code="")


def _validation() -> pd.DataFrame:
    rows = _printed("validation").rename(columns={"year": "period", "measure": "quantity"})
    rows = rows.assign(
        unit=rows["model"] + ", " + rows["exercise"] + ", " + rows["outcome"], code=""
    )
    counts = rows[rows["n_countries"] != ""]
    counts = counts.assign(value=counts["n_countries"], quantity=counts["quantity"] + " as a count")
    return pd.concat([rows, counts], ignore_index=True)


def _by_paper(
    rows: pd.DataFrame,
    recipe: Recipe | None = None,
    fits: Sequence[Fit] = (),
    blank: Sequence[Fit] = (),
    *refits: Sequence[Fit],
) -> list[Table]:
    """Give each printed number a row, and each paper's table its own ``Table``."""
    keys = ["paper", "table", "unit", "code", *_KEY, "missing"]
    rows = rows.reindex(columns=[*keys, *_STATISTICS], fill_value="")
    cells = rows.melt(keys, var_name="statistic", value_name="text", ignore_index=False)
    cells = cells[cells["text"] != ""].sort_index(kind="stable").reset_index(drop=True)
    text = cells["text"].str.removesuffix("+")
    # Trailing zeros were not always kept, so a quantity's longest entry gives its digits.
    digits = text.str.partition(".")[2].str.len()
    digits = digits.groupby([cells["paper"], cells["table"], cells["quantity"]]).transform("max")
    words = cells[["unit", *_KEY, "statistic"]].replace({"statistic": {"value": ""}})
    cells = cells.assign(
        published=text.astype(float),
        precision=0.5 * 10.0**-digits,
        why=_why(cells),
        circular=cells["quantity"].map(_CIRCULAR),
    ).set_axis([", ".join(filter(None, row)) for row in words.to_numpy()])
    found = []
    for (paper, table), own in cells.groupby(["paper", "table"], sort=False):
        wanted = own[own["missing"] == ""]
        compute = None if recipe is None or wanted.empty else _computer(wanted, recipe)
        tajik = own["code"] == "TJK"
        causes = pd.Series(_KOREA, own.index[~tajik]), pd.Series(_TAJIKISTAN, own.index[tajik])
        trials = [Trial(*pair) for pair in zip(causes, refits, strict=False)]
        own = own.assign(paper=_PAPERS[str(paper)])
        found.append(Table(f"{paper}, {table}", own, compute, fits, blank, trials))
    return found


def _why(cells: pd.DataFrame) -> pd.Series:
    group = cells["code"].map(shipped("global/countries.csv").set_index("iso3")["group"])
    natural = cells["quantity"].eq("baseline_srb") | (cells["quantity"].eq("srb") & group.isna())
    is_sum = group.isna() & (cells["unit"] != _NEW_COUNTRY)
    why = np.select(
        [natural, is_sum, group == "future_inflation"],
        [_WHO_ONLY, _A_SUM, _NOT_THEIR_DATA],
        _FROM_A_FIGURE,
    )
    return why + cells["paper"].map({"PNAS 2019": _EARLIER_MODEL}).fillna("")


def _computer(cells: pd.DataFrame, recipe: Recipe) -> Callable[..., pd.Series]:
    def compute(*fits: Fit) -> pd.Series:
        values = {}
        for key, own in cells.groupby(_KEY):
            ours = recipe(fits, *key)
            for label, code, statistic in own[["code", "statistic"]].itertuples():
                values[label] = ours.at[code, _STATISTICS[statistic]]
        return pd.Series(values)

    return compute


def _summary(draws: xr.DataArray) -> pd.DataFrame:
    table = summarise(draws)
    return table.set_index(table.columns[0])[list(_STATISTICS.values())]


def _variable(name: str) -> Recipe:
    return lambda fits, *_: _summary(fits[0].posterior[name])


def _scenario(fits: list[Fit], name: str) -> Fit:
    """Years of the past come with no scenario, and are read from S1."""
    return fits[int(name[1]) - 1 if name else 0]


def _regional_srb(births: xr.DataArray, fits: list[Fit], *key: str) -> pd.DataFrame:
    _, period, scenario = key
    fit = _scenario(fits, scenario)
    return _summary(
        pooled_ratio(fit.posterior["theta"], births.sel(year=[int(period)]), groups(fit))
    )


def _counts(births: xr.DataArray, fit: Fit, first: int, last: int) -> list[np.ndarray]:
    """Missing births by country, chain and draw: from 1970 until a period, and within it."""
    own = fit.posterior[["theta", "theta_free"]].sel(year=slice(1970, last))
    grid = births.sel(region=own["region"], year=own["year"])
    annual = count_births(own["theta"], own, grid, "printed").transpose("region", "year", ...)
    return [part.sum(axis=1) for part in np.split(annual.to_numpy(), [first - 1970], 1)]


def _missing_births(births: xr.DataArray, fits: list[Fit], *key: str) -> pd.DataFrame:
    quantity, period, scenario = key
    fit = _scenario(fits, scenario)
    before, during = _counts(births, fit, *map(int, period.split("-")))

    def total(counts: np.ndarray) -> pd.DataFrame:
        labels = {"region": [*fit.posterior.indexes["region"], WORLD]}
        counts = np.concatenate([counts, counts.sum(axis=0, keepdims=True)])
        table = _summary(xr.DataArray(counts, labels, ("region", *_DRAWS)))
        return table / {"cmfb_thousands": 1e3, "cmfb_millions": 1e6}[quantity]

    # The published values add up over periods, as steps of the running total's median do.
    return total(during).assign(median=total(before + during)["median"] - total(before)["median"])


def _transition(fits: list[Fit], quantity: str, *_: str) -> pd.DataFrame:
    fit = fits[0]
    # The published start years are those of the fit, before the TFR's uncertainty moves them.
    draws = fit.posterior.assign(start=fit.posterior["start"] - fit.posterior["tfr_shift"])
    if quantity in _POINTS:
        return _POINTS[quantity](fit, draws).to_frame("median")
    if quantity in _OF_THE_PAST:
        theta = draws["theta"].sel(year=slice(1970, _LAST_ESTIMATE))
        year = _OF_THE_PAST[quantity](draws).round().clip(1970, _LAST_ESTIMATE).astype(int)
        return _summary(theta.sel(year=year).drop_vars("year"))
    table = _summary(_SHAPES[quantity](draws))
    # A country with no data is a draw from the hierarchy, as a new one would be.
    if len(unseen := table.index[draws["no_data"].to_numpy()]):
        table.loc[_NEW_COUNTRY] = table.loc[unseen].mean()
    return table


def _peak_year(draws: xr.Dataset) -> xr.DataArray:
    return draws["theta"].sel(year=slice(1970, _LAST_ESTIMATE)).median(_DRAWS).idxmax("year")


def _tfr_at_start(fit: Fit, draws: xr.Dataset) -> pd.Series:
    rate = fit.tables["tfr"].set_index(["region", "year"])["tfr"]
    start = draws["start"].median(_DRAWS).to_series().round().astype(int)
    return rate[list(start.items())].droplevel("year")


_POINTS: Mapping[str, Callable[[Fit, xr.Dataset], pd.Series]] = {
    "inflation_probability_pct": lambda _, draws: 100 * draws["delta"].mean(_DRAWS).to_series(),
    "x_c": lambda fit, _: second_stage(fit).countries["tfr_year"],
    "tfr_at_start": _tfr_at_start,
    "year_of_max_srb": lambda _, draws: _peak_year(draws).to_series(),
}
_OF_THE_PAST: Mapping[str, Callable[[xr.Dataset], xr.DataArray]] = {
    "srb": lambda draws: xr.DataArray(_LAST_ESTIMATE),
    "srb_in_start_year": lambda draws: draws["start"].median(_DRAWS),
    "max_srb": _peak_year,
}
_SHAPES: Mapping[str, Callable[[xr.Dataset], xr.DataArray]] = {
    "start_year": lambda draws: draws["start"].clip(max=_HORIZON),
    "end_year": lambda draws: end_year(draws).clip(max=_HORIZON),
    "max_inflation_xi": lambda draws: draws["xi"],
    "delta_times_xi": lambda draws: draws["delta"] * draws["xi"],
    "max_inflation_read_as_delta_times_xi": lambda draws: draws["delta"] * draws["xi"],
    "years_rising": lambda draws: draws["lambda1"],
    "years_plateau": lambda draws: draws["lambda2"],
    "years_falling": lambda draws: draws["lambda3"],
    "total_length_years": lambda draws: end_year(draws) - draws["start"],
}

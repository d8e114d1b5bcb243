"""A toy model with only the required methods works with every shared verb."""

import re
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import srb
from srb._core.model import Model
from srb._core.result import Sampled
from srb._core.selection import data_spans
from srb._core.spec import BaseSpec
from srb._models.catalog import MODELS, PRESETS


class LevelSpec(BaseSpec):
    model: Literal["level"] = "level"


class Level(Model[LevelSpec]):
    """Each region has one constant ratio, with a flat prior on its log."""

    name, spec_class, presets = "level", LevelSpec, {}

    def table_names(self, spec):
        return []

    def inputs(self, spec, given):
        return dict(given)

    def sample(self, rows, spec, tables, *, engine, draws, seed, progress):
        used = rows[rows["used"]]
        precision = (used["sd"] ** -2).groupby(used["region"]).sum()
        mean = (np.log(used["srb"]) / used["sd"] ** 2).groupby(used["region"]).sum() / precision
        level = np.random.default_rng(seed).normal(mean, precision**-0.5, (1, 2000, len(mean)))
        labels = {"chain": [0], "draw": range(2000), "region": list(mean.index)}
        theta = xr.DataArray(np.exp(level), labels).expand_dims(year=range(2000, 2051), axis=3)
        posterior = xr.Dataset({"theta": theta, "theta_free": 1.05, "baseline": 1.05})
        return Sampled(posterior, "exact", {"problems": [], "max_probability_error": 0})

    def regions(self, fit):
        chance = (fit.posterior["theta"] > 1.05).mean(("chain", "draw", "year")).to_series()
        spans = data_spans(fit.observations, fit.spec)
        return spans.assign(p_imbalance=chance, flagged=chance > 0.95).reset_index()

    def non_sampling_sd(self, fit, rows):
        return 0.0


def test_a_new_model_needs_only_its_class_and_a_line_in_the_catalog(monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "level", Level())
    rows = pd.DataFrame({"region": ["A", "B"] * 5, "reference_date": np.arange(2000.5, 2010)})
    fit = srb.fit(rows.assign(srb=[1.05, 1.2] * 5, se_log=0.01), LevelSpec())
    fit.save(tmp_path)
    assert srb.load(tmp_path).regions()["flagged"].tolist() == [False, True]
    assert srb.validate(fit).summary["median_error"].item() == pytest.approx(0, abs=0.002)
    assert srb.sensitivity(fit).conclusions["conclusion"].iloc[0] == "B is flagged"
    missing = srb.project(fit).per_1000.query("region == 'B'")["median"]
    assert missing.to_numpy() == pytest.approx(1000 / 2.2 * (1.2 / 1.05 - 1), rel=0.01)
    assert "Strong evidence: B" in srb.report(tmp_path).read_text(encoding="utf-8")


def test_shared_code_names_no_study():
    studies = {spec.study for spec in PRESETS.values() if spec.study}
    # A line that starts with `global _` is Python's statement.
    named = re.compile(
        rf"^(?!\s*global _).*(?:{'|'.join(studies)}).*", re.IGNORECASE | re.MULTILINE
    )
    own = (
        "_ledger/",
        "_models/catalog.py",
        "_models/india/",
        "_models/transition/",
        "_models/world/",
    )
    # A first command to try, and a country's calendar.
    allowed = ("Try: srb fit --preset nepal", "Nepal's 1996 file", "Nepali (Bikram Sambat)")
    package = Path(srb.__file__).parent
    found = [
        f"{name}: {line.strip()}"
        for path in package.rglob("*.*")
        if (name := path.relative_to(package).as_posix()).startswith("_")
        and not name.startswith((*own, "__init__"))
        and path.suffix in (".py", ".jinja", ".html", ".js")
        for line in named.findall(path.read_text(encoding="utf-8"))
        if not any(text in line for text in allowed)
    ]
    assert not found

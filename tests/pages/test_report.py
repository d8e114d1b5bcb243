import base64
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import srb
from srb import surveys
from srb._cli import main
from srb._pages import verdicts

AWKWARD = '<b>R&D</b> "$1$"'


@pytest.fixture(scope="module")
def fit():
    counts = pd.DataFrame(
        {"region": region, "year": year, "boys": boys, "girls": 100_000}
        for region, boys in {AWKWARD: 111_000, "Level": 105_000}.items()
        for year in range(2000, 2012, 2)
    )
    rows = surveys.ratios_from_counts(counts)
    rows.loc[11, "included"] = False
    return srb.fit(rows, srb.Spec(last_year=2020, non_sampling_error=False), draws=1000)


def page_of(fit, folder, **options):
    return srb.report(fit, folder / "page.html", **options).read_text(encoding="utf-8")


def test_the_page_gives_verdicts_and_keeps_text_as_text(fit, tmp_path):
    page = page_of(fit, tmp_path, title="<i>Title</i>")
    assert "In 1 of the 2 regions there is strong evidence" in page
    assert "Strong evidence: &lt;b&gt;R&amp;D" in page
    assert "No sign: Level" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert re.search(r">12</th><td>Level</td>.*marked as not included", page)
    assert all(f">{setting}</th>" in page for setting in fit.spec.model_dump())
    assert "SIMULATED" not in page
    assert "Do not use" not in page

    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    encoded = re.search(r'download="estimates.csv" href="[^,]*,([^"]*)', page)[1]
    download = pd.read_csv(io.BytesIO(base64.b64decode(encoded)))
    np.testing.assert_allclose(download["median"], fit.estimates()["median"], atol=1e-6)


def test_counts_carry_their_births_and_a_table_takes_their_place(fit, tmp_path):
    def total(page):
        found = re.search(
            r"R&amp;D[^<]*</th><td>([^<]*)</td><td>([\d,]+) \(", page.split("<h2>Mi")[1]
        )
        return found[1], int(found[2].replace(",", ""))

    # In each of six years, 111,000 boys would have come with 105,714 girls, not 100,000.
    years, count = total(page_of(fit, tmp_path))
    assert (years, count) == ("6 years of 2000 to 2010", pytest.approx(6 * 5714, rel=0.12))
    births = pd.DataFrame({"region": AWKWARD, "year": range(2000, 2020), "births": 21_100})
    page = page_of(fit, tmp_path, births=births)
    assert total(page) == ("2000 to 2010", pytest.approx(11 * 571, rel=0.12))
    assert "No births were given for Level" in page
    survey = replace(fit, observations=fit.observations.assign(n_clusters=30))
    assert "Missing female births" not in page_of(survey, tmp_path)


def test_misfit_stands_above_the_findings(fit, tmp_path):
    assert "does not fit" not in page_of(fit, tmp_path)
    poor = fit.refit(spec=fit.spec.replace(baseline=1.0))
    page = page_of(poor, tmp_path)
    assert page.index("natural ratio is pushed far above") < page.index("<h2>Findings")


def test_a_failed_or_simulated_fit_says_so_and_gives_no_verdict(fit, tmp_path):
    failed = replace(
        fit,
        diagnostics={"problems": ["3 transitions diverged"]},
        observations=fit.observations.assign(simulated=True),
    )
    page = page_of(failed, tmp_path)
    assert all(text in page for text in ["Do not use", "3 transitions diverged", "SIMULATED DATA"])
    assert "Strong evidence" not in page
    assert 'download="regions.csv"' not in page


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"p_inflation": 0.97, "flagged": True}, "Strong evidence"),
        ({"p_inflation": 0.94, "flagged": True}, "Likely"),
        ({"p_inflation": 0.2, "flagged": True}, "Outside the data"),
        ({"p_inflation": 0.9}, "Likely"),
        ({"p_inflation": 0.3}, "Cannot tell"),
        ({"p_inflation": 0.05}, "No sign"),
        ({"p_inflation": 0.0, "n_observations": 0}, "No data"),
    ],
)
def test_verdicts(row, expected):
    region = {"flagged": False, "n_observations": 5} | row
    assert verdicts.verdict(region, row["p_inflation"]) == expected


def test_a_region_that_is_not_at_risk_is_not_assessed(fit, tmp_path, monkeypatch):
    assert "Not assessed" not in page_of(fit, tmp_path)
    monkeypatch.setattr(type(fit._model), "at_risk", lambda *_: pd.Index([AWKWARD]))
    assert "Not assessed: Level" in page_of(fit, tmp_path)


def test_three_commands_lead_from_a_survey_to_a_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    surveys.simulate_survey(1.05, clusters=20, women=20).to_csv("women.csv", index=False)
    for command in ["prepare women.csv --out o.csv", "fit o.csv --draws 1000 --out f", "report f"]:
        assert main(command.split()) == 0
    page = (tmp_path / "f" / "report.html").read_text(encoding="utf-8")
    assert "SIMULATED DATA" in page
    assert "There is no strong evidence" in page
    assert str(tmp_path) not in page


@pytest.mark.parametrize(
    ("words", "message"), [([], "not a saved fit"), (["--out", "run.json"], "ending in .html")]
)
def test_bad_arguments_write_nothing(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["report", ".", *words]) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_a_projection_has_its_own_wording_and_caveat(fit, tmp_path, monkeypatch):
    regions = fit.regions()[["region", "flagged", "n_observations", "last_observed"]]
    regions = regions.assign(p_imbalance=[0.99, 0.6])
    monkeypatch.setattr(srb.Fit, "regions", lambda _: regions.copy())
    india = replace(fit, spec=srb.IndiaSpec(), posterior=fit.posterior.drop_vars("delta"))
    page = page_of(india, tmp_path)
    assert "In 1 of the 2 regions there is strong evidence that too few girls will be born" in page
    assert "Likely: Level" in page
    assert "intervals are therefore too narrow" in page

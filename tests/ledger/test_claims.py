from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import srb
from srb import _cli
from srb._cli import audit as command
from srb._ledger import STUDIES, pakistan
from srb._ledger.claims import CLOSE_CALL, COLUMNS, Claim, bounds, judge, short_form
from srb._ledger.record import claims_drift

RELEASED = Path(__file__).parents[1] / "stored" / "ledger-v1"


@pytest.fixture(scope="module")
def nepal():
    return srb.fit(None, "nepal", draws=2000)


@pytest.fixture(scope="module")
def stored():
    return srb.datasets.table("ledger/claims").fillna("")


def ratio(fit):
    return bounds(fit.posterior["theta"].sel(region="Province 5", year=2016))


def raised(fit, by):
    return [replace(fit, posterior=fit.posterior.assign(theta=fit.posterior["theta"] + by))]


@pytest.mark.parametrize(
    ("published", "shift", "verdicts"),
    [
        ([1.102, 1.044, 1.127], 0.02, ("yes", "yes")),
        ([1.102, 1.044, 1.127], 0.03, ("yes", "no")),
        ([1.102, 1.044, 1.127], -0.05, ("yes", "yes")),
        ([1.102, 1.044, 1.127], -0.07, ("yes", "no")),
        ([1.102, 1.080, 1.127], 0.0, ("no", "yes")),
        ([1.090, 1.044, 1.127], 0.02, ("no", "yes")),
        ([1.150, 1.120, 1.180], 0.05, ("no", "no")),
        ([1.102], 0.005, ("yes", "yes")),
        ([1.102], 0.02, ("yes", "no")),
    ],
)
def test_reproduced_and_robust_are_separate_questions(nepal, published, shift, verdicts):
    claim = Claim("", published, lambda fit: ratio(fit)[: len(published)], digits=3, margin=0.01)
    (verdict,) = judge([claim], [nepal], [("shifted", raised(nepal, shift))])
    assert (verdict.reproduced, verdict.robust) == verdicts


@pytest.mark.parametrize(
    ("tolerances", "reproduced", "close"),
    [(0, "yes", False), (0.95, "yes", True), (1.05, "no", True), (2, "no", False)],
)
def test_a_verdict_that_chance_could_reverse_says_so(nepal, tolerances, reproduced, close):
    def verdict(published):
        claim = Claim("", [published], lambda fit: ratio(fit)[:1], digits=8, margin=0.01)
        return judge([claim], [nepal])[0]

    ours = ratio(nepal)[0]
    found = verdict(ours + tolerances * verdict(ours).tolerance)
    assert (found.reproduced, CLOSE_CALL in found.rests_on) == (reproduced, close)


def test_a_claim_names_what_overturns_it(nepal):
    claim = Claim("", "high", lambda fit: "high" if ratio(fit)[0] > 1.08 else "low")
    same, lower = ("same", [nepal]), ("lower", raised(nepal, -0.05))

    def verdict(*variants, **changes):
        return judge([replace(claim, **changes)], [nepal], variants)[0]

    assert verdict(same, lower).rests_on == "Fails in 1 of 2 variants: lower (low)."
    assert verdict(same, lower, ignores=("lower",)).robust == "yes"
    assert verdict().robust == "not_run"


def test_claims_without_their_download_are_not_run():
    found = pakistan.verdicts(None)
    assert {(row.ours, row.reproduced, row.robust) for row in found} == {("", "not_run", "not_run")}
    assert all("pakistan_database.csv" in row.rests_on for row in found)


def test_drift_sees_a_changed_verdict_answer_or_list_of_claims():
    row = ["nepal", "A claim.", "81%", "81% (70 to 90)", "yes", "no", ""]
    old = pd.DataFrame([row], columns=COLUMNS)
    new = old.assign(tolerance=1.0)
    assert claims_drift(old, new.assign(ours="83% (70 to 89)")) == []
    for change in ({"ours": "81% (70 to 93)"}, {"ours": "none"}, {"robust": "yes"}):
        assert len(claims_drift(old, new.assign(**change))) == 1
    assert len(claims_drift(old, new.assign(claim="Another."))) == 2


def test_every_study_has_five_claims_and_all_were_run(stored):
    own = stored[stored["reproduced"] != ""]
    assert list(stored) == COLUMNS
    assert all((own["study"] == study).sum() >= 5 for study in STUDIES)
    assert {*own["reproduced"], *own["robust"]} == {"yes", "no"}
    assert f"Of all {len(own)} claims" in short_form()


def test_the_command_checks_its_own_audit_and_opens_a_released_one(
    stored, tmp_path, monkeypatch, capsys
):
    ledger = srb.datasets.table("ledger/ledger").query("study == 'nepal'")
    verdicts = stored.query("study == 'nepal'").assign(tolerance=0.0)
    monkeypatch.setattr(command, "examine", lambda *_, **__: (ledger, verdicts))
    first = tmp_path / "first"

    def check(folder):
        status = _cli.main(["audit", "--check", str(folder), "--out", str(tmp_path / "again")])
        return status, "".join(capsys.readouterr())

    assert _cli.main(["audit", "--out", str(first)]) == 0
    assert list(pd.read_csv(first / "claims.csv")) == COLUMNS
    assert check(first)[0] == 0
    assert "from an earlier version" in check(RELEASED)[1]
    verdicts[COLUMNS].assign(robust="yes").to_csv(first / "claims.csv", index=False)
    status, said = check(first)
    assert status == 1
    assert "robust was 'yes', now 'no'" in said
    (first / "claims.csv").unlink()
    assert "does not hold a ledger" in check(first)[1]

"""What the papers claim, and the two rules that say whether a claim is reproduced and robust."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from srb._core.summaries import summarise
from srb._files.shipped import shipped
from srb._fitting.fit import Fit
from srb._ledger.compare import recompute

COLUMNS = ["study", "claim", "published", "ours", "reproduced", "robust", "rests_on"]
YES, NO, NOT_RUN = "yes", "no", "not_run"
NAMES = {"nepal": "Nepal", "pakistan": "Pakistan", "india": "India", "global": "World"}
_MOST_NAMED = 3
_HEADLINES = 2
_CLOSE_ERRORS = 2
CLOSE_CALL = "Whether it is reproduced is a close call, which another seed could reverse."

# A changed assumption by name, with its fits.
Variant = tuple[str, Sequence[Fit]]


class Verdict(NamedTuple):
    """A row of the claims table. ``tolerance`` is that of the numbers in ``ours``, for drift."""

    claim: str
    published: str
    ours: str
    reproduced: str
    robust: str
    rests_on: str
    tolerance: float = 0.0


@dataclass(frozen=True)
class Claim:
    """Something that a paper asserts, and how to ``measure`` it on a study's fits.

    ``published`` is an answer in words, one number, or a median and its 95% bounds; ``measure``
    returns the same. Numbers were printed to ``digits`` decimals and are followed by ``unit``.
    One with no bounds holds within ``margin``. Variants whose names start as in ``ignores`` cannot
    bear on the claim. ``caveat`` says what no variant shows, and ``missing`` what keeps the claim
    from being run.
    """

    text: str
    published: str | Sequence[float]
    measure: Callable[..., str | Sequence[float]]
    digits: int = 0
    unit: str = ""
    margin: float = 0.0
    ignores: tuple[str, ...] = ()
    caveat: str = ""
    missing: str = ""

    def shown(self, value: str | Sequence[float]) -> str:
        """Write an answer as the table shows it."""
        return value if isinstance(value, str) else with_bounds(value, self.digits, self.unit)

    def strain(self, value: str | Sequence[float]) -> float:
        """Say how far an answer is from the claim, which holds up to 1."""
        if isinstance(self.published, str) or isinstance(value, str):
            return 0.0 if value == self.published else np.inf
        centre, *ends = self.published
        low, high = ends or (centre - self.margin, centre + self.margin)
        gap = round(value[0], self.digits) - centre
        return np.inf if np.isnan(gap) else gap / ((high if gap > 0 else low) - centre)


def with_bounds(values: Sequence[float], digits: int, unit: str = "") -> str:
    """Write a number, and its bounds if it has any."""
    if np.isnan(values[0]):
        return "undefined"
    centre, *ends = (f"{number:z.{digits}f}" for number in values)
    return centre + unit + (f" ({' to '.join(ends)})" if ends else "")


def bounds(draws: xr.DataArray) -> list[float]:
    """Return the median and 95% bounds of one quantity."""
    return list(summarise(draws).iloc[0])


def judge(
    claims: Sequence[Claim], fits: Sequence[Fit], variants: Iterable[Variant] = ()
) -> list[Verdict]:
    """Measure each claim on a study's fits, and on one variant after another."""
    runnable = [claim for claim in claims if not claim.missing]
    answers: dict[str, dict] = {claim.text: {} for claim in runnable}
    for name, own in variants if runnable else ():
        for claim in runnable:
            if not name.startswith(claim.ignores):
                answers[claim.text][name] = claim.measure(*own)
    return [
        Verdict(claim.text, claim.shown(claim.published), "", NOT_RUN, NOT_RUN, claim.missing)
        if claim.missing
        else _verdict(claim, fits, answers[claim.text])
        for claim in claims
    ]


def _verdict(claim: Claim, fits: Sequence[Fit], tried: dict) -> Verdict:
    close = False
    if isinstance(claim.published, str):
        ours = claim.measure(*fits)
        reproduced, tolerance = ours == claim.published, 0.0
    else:
        rows = pd.DataFrame({"published": claim.published, "precision": 0.5 / 10**claim.digits})
        found = recompute(rows, lambda *own: pd.Series(claim.measure(*own)), fits)
        ours = list(found["ours"])
        reproduced, tolerance = bool(found["agrees"].all()), found["tolerance"].max()
        room = found["tolerance"] - (found["ours"] - rows["published"]).abs()
        close = abs((room / found["error"]).min()) < _CLOSE_ERRORS
    failed = [name for name in tried if claim.strain(tried[name]) > 1]
    failed.sort(key=lambda name: -claim.strain(tried[name]))
    if claim.strain(ours) > 1:
        robust = NO
        found_text = f"Fails in our fit, and in {len(failed)} of {len(tried)} variants."
    elif failed:
        medians = {name: own if isinstance(own, str) else own[:1] for name, own in tried.items()}
        named = "; ".join(f"{name} ({claim.shown(medians[name])})" for name in failed[:_MOST_NAMED])
        which = ", among them " if len(failed) > _MOST_NAMED else ": "
        robust = NO
        found_text = f"Fails in {len(failed)} of {len(tried)} variants{which}{named}."
    else:
        robust = YES if tried else NOT_RUN
        found_text = f"Holds in all {len(tried)} variants tried."
    return Verdict(
        claim.text,
        claim.shown(claim.published),
        claim.shown(ours),
        YES if reproduced else NO,
        robust,
        " ".join(filter(None, [found_text, CLOSE_CALL * bool(close), claim.caveat])),
        tolerance,
    )


def short_form(claims: pd.DataFrame | None = None) -> str:
    """Return each study's leading claims as a Markdown table, and a count of all the verdicts.

    Parameters
    ----------
    claims
        What ``srb.audit(claims=True)`` returns. The default is the table stored with the book.
    """
    claims = shipped("ledger/claims.csv") if claims is None else claims
    # A forecast's verdict is on later data, and has no part in these counts.
    own = claims[claims["reproduced"].isin([YES, NO, NOT_RUN])].fillna("")
    lines = ["| The paper's claim | Published | Ours | Reproduced | Robust |", "|---" * 5 + "|"]
    for row in own.groupby("study").head(_HEADLINES).itertuples():
        verdicts = f"{row.reproduced} | {row.robust}".replace("_", " ")
        claim = f"**{NAMES[str(row.study)]}.** {row.claim}"
        lines.append(f"| {claim} | {row.published} | {row.ours} | {verdicts} |")
    reproduced, robust = ((own[name] == YES).sum() for name in ("reproduced", "robust"))
    count = f"Of all {len(own)} claims, {reproduced} are reproduced and {robust} are robust."
    if len(close := own[own["rests_on"].str.contains(CLOSE_CALL, regex=False)]):
        passed = (close["reproduced"] == YES).sum()
        count += (
            f" Another seed could reverse {passed} of those reproduced, and "
            f"{len(close) - passed} of the others."
        )
    return "\n".join([*lines, "", count])

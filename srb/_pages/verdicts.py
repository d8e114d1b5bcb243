"""Each region's result in plain words."""

from collections.abc import Mapping
from typing import Any

from srb._core.transitions import FLAG_PROBABILITY

STRONG, LIKELY, UNCLEAR, NO_SIGN = "Strong evidence", "Likely", "Cannot tell", "No sign"
OUTSIDE, NO_DATA, NOT_ASSESSED = "Outside the data", "No data", "Not assessed"
_LIKELY, _UNLIKELY = 0.5, 0.1

# What each verdict means, in the order in which the report lists them.
RAISED = {
    STRONG: "The chance that the ratio was raised within the years of data is at least "
    f"{FLAG_PROBABILITY:.0%}.",
    OUTSIDE: f"The chance of a transition is over {FLAG_PROBABILITY:.0%}, but it probably falls "
    "outside the years of data.",
    LIKELY: "The ratio was more likely raised than not within the years of data, but the evidence "
    "is short of strong.",
    UNCLEAR: f"The chance that the ratio was raised within the years of data is {_UNLIKELY:.0%} to "
    f"{_LIKELY:.0%}. That neither shows a rise nor rules one out.",
    NO_SIGN: f"The chance that the ratio was raised within the years of data is under "
    f"{_UNLIKELY:.0%}.",
    NO_DATA: "No observation was used. The figures come from the assumptions and other regions.",
    NOT_ASSESSED: "The model assumes that there is no transition here, whatever the data show.",
}
PROJECTED = {
    STRONG: f"In some projected year, the chance of too few girls reaches {FLAG_PROBABILITY:.0%}.",
    LIKELY: "In some projected year, too few girls are more likely than not, but the evidence is "
    "short of strong.",
    UNCLEAR: f"The chance of too few girls peaks at {_UNLIKELY:.0%} to {_LIKELY:.0%}.",
    NO_SIGN: f"The chance of too few girls is under {_UNLIKELY:.0%} in every projected year.",
    NO_DATA: RAISED[NO_DATA],
}


def verdict(region: Mapping[str, Any], chance: float) -> str:
    """Grade a row of ``Fit.regions`` that is at risk, by its chance of a raised ratio."""
    if not region["n_observations"] > 0:
        return NO_DATA
    if chance >= FLAG_PROBABILITY:
        return STRONG
    if region["flagged"] and chance < _LIKELY:
        return OUTSIDE
    return LIKELY if chance >= _LIKELY else UNCLEAR if chance >= _UNLIKELY else NO_SIGN


def percent(chance: float) -> str:
    """Write a chance without rounding it up to strong evidence or to certainty."""
    if FLAG_PROBABILITY - 0.005 <= chance < FLAG_PROBABILITY:
        return f"just under {FLAG_PROBABILITY:.0%}"
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"

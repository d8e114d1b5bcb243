"""The global model's settings, its presets, and the published values that a setting can hold."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from srb._core.spec import BaseSpec, Year

REGISTRATION = "CRVS/SRS"
SOURCES = (REGISTRATION, "Census", "DHS", "Other DHS", "Other")
LAST_STUDY_YEAR = 2017

# Every hyperprior is uniform over these ranges (Chao et al. 2021, appendix A).
REGIONAL_RANGE = (1.0, 1.1)
OMEGA_RANGE = (0.0, 0.5)
BASELINE_RANGES = {"rho": (0.0, 1.0), "sigma_eps": (0.0, 0.05), "sigma_baseline": (0.0, 0.05)}
TRANSITION_RANGES = {
    "mu_xi": (0.0, 2.0),
    "mu_lambda1": (0.0, 40.0),
    "mu_lambda2": (0.0, 40.0),
    "mu_lambda3": (0.0, 40.0),
    "sigma_xi": (0.0, 2.0),
    "sigma_lambda1": (1.0, 10.0),
    "sigma_lambda2": (1.0, 10.0),
    "sigma_lambda3": (1.0, 10.0),
    "sigma_start": (0.0, 10.0),
    "mu_pi_uniform": (0.0, 1.0),
    "sigma_pi": (0.0, 2.0),
}

# The authors' posterior medians, from the tables that come with their code for Nepal. They are
# inputs wherever a setting says "published".
PUBLISHED_OMEGA = dict(zip(SOURCES, (0.0, 0.0754, 0.0147, 0.0356, 0.0572), strict=True))
PUBLISHED = {
    "rho": 0.9004,
    "sigma_eps": 0.003575,
    "sigma_baseline": 0.00914,
    "mu_xi": 0.0556,
    "mu_lambda1": 10.39,
    "mu_lambda2": 5.58,
    "mu_lambda3": 16.0,
    "sigma_xi": 0.0437,
    "sigma_lambda1": 7.85,
    "sigma_lambda2": 7.54,
    "sigma_lambda3": 8.84,
    "sigma_start": 9.09,
    "mu_pi": 0.641,
    "sigma_pi": 0.8,
}

Fertility = Annotated[float, Field(gt=0, le=15)]


class GlobalSpec(BaseSpec):
    """Settings of the global model: national baselines, then transitions where they may occur.

    The defaults are the method as printed by Chao et al. (2021a), with everything estimated.
    A specification cannot be changed; ``replace`` makes a variant.
    """

    model: Literal["global"] = "global"
    """The model family."""
    study: Literal["global"] | None = None
    """The published study whose observations stand in if the caller gives none."""
    last_count_year: Annotated[int, Field(ge=LAST_STUDY_YEAR, le=2200)] = LAST_STUDY_YEAR
    """The last year of the WHO's counts that is fitted, if the caller gives no observations."""
    un_revision: Literal[2019, 2024] = 2019
    """The edition of the UN's fertility and births, if the caller gives none."""
    first_year: Year = 1950
    """First year reported. Earlier observations still inform the fit."""
    last_year: Year = 2100
    """The projection horizon."""
    coverage: Literal["all", "at_risk"] = "all"
    """The countries reported. The baselines draw on all observations in either case."""

    error_column: Literal["se_log", "se_log_modeling"] = "se_log_modeling"
    """`se_log_modeling` is made from `se_log` by the next three settings."""
    blank_error: Annotated[float, Field(gt=0, le=3)] = 0.044
    """The sampling error of an observation that has none."""
    error_floor: Annotated[float, Field(ge=0, le=1)] = 0.01
    """The least sampling error of a registration count in `floored_countries`."""
    floored_countries: tuple[str, ...] = ()
    """Countries whose registration errors are raised to `error_floor`."""
    min_source_rows: PositiveInt = 30
    """A source type with fewer rows in the baseline stage takes its published omega."""

    risk_from: Year = 1970
    """The first year in which a country at risk may have an inflated ratio."""
    at_risk_baselines: Literal["estimated", "published"] = "estimated"
    """Where the countries at risk take their baselines, rho and sigma_eps from."""
    baseline_uncertainty: bool = True
    """Whether their trajectories take draws of the baseline, or the median held in the fit."""
    hyperparameters: Literal["estimated", "published"] = "estimated"
    """Whether the transitions' hyperparameters are estimated or held at the published medians."""
    mu_pi_prior: Literal["printed", "as_run"] = "printed"
    """For u uniform on (0, 1): mu_pi = logit(u) as printed, or inverse-logit(u) as inferred."""

    tfr_target: Fertility = 2.9
    """The start year's prior is centred on the year in which the TFR falls to this."""
    tfr_earliest: Fertility = 6.0
    """No transition starts before the TFR has fallen to this."""
    round_tfr: bool = False
    """Whether the TFR is rounded to one decimal before it is compared with those two."""
    tfr_uncertainty: bool = True
    """Whether transitions yet to start move with the uncertain year of the TFR target."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError("first_year must not come after last_year")
        if self.tfr_earliest < self.tfr_target:
            raise ValueError("tfr_earliest must not be below tfr_target")
        return self


# The public data say little about the natural level of China, India, Vietnam or Tunisia, so the
# presets take the baselines of the countries at risk from the authors' fit.
_PRINTED = GlobalSpec(study="global", at_risk_baselines="published")
_AS_RUN = _PRINTED.replace(
    mu_pi_prior="as_run",
    round_tfr=True,
    floored_countries=("ARM", "AZE", "GEO", "IND", "TUN", "VNM"),
)

PRESETS = {
    "global": _AS_RUN,
    "global-printed": _PRINTED,
    "global-2024": _AS_RUN.replace(last_count_year=2023, un_revision=2024),
}

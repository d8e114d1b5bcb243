import numpy as np
import pandas as pd
import pytest
import xarray as xr

import srb


@pytest.fixture(scope="session")
def nepal():
    return srb.fit(None, "nepal", draws=2000)


@pytest.fixture(scope="session")
def small():
    """Three simulated regions with precise data, of which only A has a transition."""
    rows = [
        (region, source, survey_year, survey_year - age + 0.5)
        for region in "ABC"
        for source, survey_year in [("DHS", 2000), ("Census", 2008), ("DHS", 2016)]
        for age in (1, 4, 7)
    ]
    design = pd.DataFrame(rows, columns=["region", "source", "survey_year", "reference_date"])
    spec = srb.Spec(non_sampling_error=False, last_year=2040)
    truth = {"delta": [1, 0, 0], "start": 1995}
    observations, _ = srb.simulate(design.assign(srb=1.0, se_log=0.015), spec, truth=truth)
    return srb.fit(observations, spec, draws=1000)


@pytest.fixture
def with_paths(small):
    """Return the small fit with its trajectories replaced by values that broadcast over them."""
    from dataclasses import replace

    def build(theta, theta_free):
        ones = xr.ones_like(small.posterior["theta"])
        paths = {"theta": ones * theta, "theta_free": ones * theta_free}
        paths = {name: values.astype(np.float32) for name, values in paths.items()}
        return replace(small, posterior=small.posterior.assign(paths))

    return build

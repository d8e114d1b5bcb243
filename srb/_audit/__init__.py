"""Audit: every published result, computed again and judged by one rule."""

from collections.abc import Sequence
from importlib import import_module

import pandas as pd
from tqdm import tqdm

from srb._audit.compare import compare
from srb._errors import InputError

_MODULES = {"nepal": "nepal", "pakistan": "pakistan", "india": "india", "global": "world"}
STUDIES = tuple(_MODULES)


def audit(studies: Sequence[str] = STUDIES, *, progress: bool = False) -> pd.DataFrame:
    """Recompute the numbers in the papers' result tables, and compare them.

    Parameters
    ----------
    studies
        Any of ``nepal``, ``pakistan``, ``india`` and ``global``.
    progress
        Whether to report progress on standard error.

    Returns
    -------
    pandas.DataFrame
        The ledger: ``study, table, quantity, published, ours, tolerance, verdict, reason``.
    """
    studies = [studies] if isinstance(studies, str) else list(dict.fromkeys(studies))
    if not studies or not set(studies) <= set(STUDIES):
        raise InputError(f"Choose studies from {', '.join(STUDIES)}; got {studies}.")
    parts = []
    for study in studies:
        tables = import_module(f"srb._audit.{_MODULES[study]}").tables(progress=progress)
        for table in tqdm(tables, f"Auditing {study}", unit=" tables", disable=not progress):
            parts.append(compare(study, table))
    return pd.concat(parts, ignore_index=True)

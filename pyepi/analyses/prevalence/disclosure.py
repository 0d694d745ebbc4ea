"""Treatments of the marts that rest on a counted prevalence.

The rates are public, so a reader can follow any prevalence back to the counts that it started from.
"""

import warnings

import numpy as np
import pandas as pd

from pyepi.analyses.prevalence.keys import Keys, Prevalence
from pyepi.analyses.prevalence.start import SAME_DATE
from pyepi.errors import DataError
from pyepi.modelling.fitted import label
from pyepi.privacy.few_events import coefficients
from pyepi.privacy.models import with_all_models
from pyepi.privacy.release import Release
from pyepi.privacy.rounding import coarse_unit, persons_shown
from pyepi.privacy.supports import STRATUM
from pyepi.privacy.suppression import basis, suppress
from pyepi.privacy.tables import Group, keys_of
from pyepi.rates import fit_prevalence, resolve_knots

READS = ("int_observed_prevalence",)


def _section(release: Release) -> Prevalence:
    section = Keys.of(release.study).prevalence
    assert section
    return section


def _counted(release: Release, date: float | None = None) -> pd.DataFrame:
    table = release.staged.read("int_observed_prevalence", "intermediate")
    if table.empty:
        return pd.DataFrame(columns=[*release.by, "age", "period", "cases", "population"])
    table = table[table["population"] > 0]
    if date is not None:
        table = table[(table["period"] - date).abs() < SAME_DATE]
    return table.reset_index(drop=True)


def _large(release: Release, counted: pd.DataFrame) -> pd.Series:
    fewer = np.minimum(counted["cases"], counted["population"] - counted["cases"])
    return fewer >= release.policy.min_count


def _shown(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """The cases and population to show beside each row. Either would give the other away."""
    counted, keys = _counted(release), [*release.by, "age", "period"]
    counted = counted[_large(release, counted)].astype({"age": float, "period": float})
    found = rows[keys].round(6).merge(counted.round({"period": 6}), how="left", on=keys)
    shown = {name: persons_shown(found[name], release.policy) for name in ("cases", "population")}
    return pd.DataFrame(shown, index=rows.index)


def _model_is_safe(release: Release, own: pd.DataFrame, everyone: pd.DataFrame) -> bool:
    """The score equations of the log-binomial model are sums of the cases, as a Poisson model's."""
    policy, cases = release.policy, own["cases"].to_numpy(float)
    formula, at = _section(release).formula, {"age": own["age"] + 0.5}
    if not formula or min(cases.sum(), (own["population"] - cases).sum()) < policy.min_count:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            resolved = resolve_knots(formula, {"age": everyone["age"] + 0.5}, everyone["cases"])
            fit = fit_prevalence(resolved, at, cases, own["population"])
    except DataError:
        return False
    if cases.sum() < policy.min_count * coefficients(fit):
        return False
    design = fit.matrix(at) / np.maximum(1 - np.nan_to_num(fit.predict(at)), 1e-6)[:, None]
    if basis(design).shape[1] == len(own):
        return False
    hidden = suppress(cases, design, policy, coarse_unit(policy))
    return hidden is not None and not hidden[cases >= policy.min_count].any()


def _safe_starts(release: Release, date: float) -> set[Group]:
    everyone, main = _counted(release, date), release.main
    if release.is_variant:
        ours, theirs = Keys.of(release.study).prevalence, Keys.of(main.study).prevalence
        same = (
            ours
            and theirs
            and (ours.formula, ours.periods[0]) == (theirs.formula, theirs.periods[0])
        )
        return _safe_starts(main, date) if same and everyone.equals(_counted(main, date)) else set()
    safe = set()
    for stratum in dict.fromkeys(keys_of(everyone, release.by)):
        own = release.within(everyone, release.by, {stratum})
        exact = release.policy.round_to == 1 and _large(release, own).all()
        if exact or _model_is_safe(release, own, everyone):
            safe.add(stratum)
    return safe


def from_start(release: Release, rows: pd.DataFrame, date: float | None = None) -> pd.DataFrame:
    """The strata whose rates and starting prevalence can both be shown."""
    rows = with_all_models(release, rows)
    if rows.empty:
        return rows
    date = _section(release).periods[0] if date is None else date
    safe_by_date = release.decided.setdefault("prevalence", {})
    if date not in safe_by_date:
        safe_by_date[date] = _safe_starts(release, date)
    safe = safe_by_date[date]
    if unsafe := sorted(STRATUM.split(release.study, rows).keys() - safe):
        where = label(dict(zip(release.by, unsafe[0], strict=True)))
        more = f" and {len(unsafe) - 1:,} more" if len(unsafe) > 1 else ""
        fix = (
            "A variant must start from the same counts as the study, smoothed in the same way."
            if release.is_variant
            else "Smooth them, as with `prevalence.model: ns(age, n_knots=5)`, or with fewer knots."
        )
        release.notes.append(
            f"Prevalence is withheld{where and f' for {where}{more}'}, as it would give away the "
            f"counts that it starts from. {fix}"
        )
    return release.within(rows, release.by, safe)


def by_age(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """Persons over the proportion is the population, so they come from the one that is shown."""
    rows = from_start(release, rows)
    population = np.nan if release.is_variant else _shown(release, rows)["population"]
    return rows.assign(
        persons=rows["estimate"] * population,
        persons_ci_lower=rows["ci_lower"] * population,
        persons_ci_upper=rows["ci_upper"] * population,
    )


def beside_counted(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    rows = from_start(release, rows)
    shown = _shown(release, rows)
    return rows.assign(**shown, observed=shown["cases"] / shown["population"])

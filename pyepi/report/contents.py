"""The sections of the report, and what each holds if the study has it."""

from collections.abc import Iterator

from pyepi.report import boxes, lifetime, prevalence, probabilities, rates, summaries, tables
from pyepi.report.figure import Figure
from pyepi.report.marts import Marts
from pyepi.report.tables import Table

_MOST_CONTRASTS = 12


def sections(marts: Marts) -> Iterator[tuple[str, list[Figure | Table]]]:
    for title, parts in _candidates(marts).items():
        if found := [part for part in parts if part is not None]:
            yield title, found


def _candidates(marts: Marts) -> dict[str, list[Figure | Table | None]]:
    fitted = [rates.rate_curves(marts, scale) for scale in marts.scales]
    # In a slice of many scales or covariates, the observed rates are too few to read.
    sliced = len(marts.scales) > 2 or marts.covariates
    crude = [
        rates.crude_rates(marts, scale)
        for scale, curves in zip(marts.scales, fitted, strict=True)
        if sliced or curves is None
    ]
    contrasts = list(marts.facts["references"])[:_MOST_CONTRASTS]
    return {
        "Follow-up": [
            boxes.state_diagram(marts),
            tables.transition_table(marts),
            rates.lexis_surface(marts),
        ],
        "Rates": [
            *fitted,
            *crude,
            summaries.rate_trends(marts),
            summaries.cumulative_rates(marts),
            summaries.standardised_rates(marts),
            summaries.smr(marts),
            tables.model_table(marts),
        ],
        "Rate ratios": [summaries.rate_ratios(marts, name) for name in contrasts],
        "Age, period and cohort": [
            summaries.apc_effects(marts, scale) for scale in ("age", "period", "cohort")
        ],
        "Survival": [
            lifetime.survival_curves(marts),
            lifetime.life_expectancy(marts),
            lifetime.life_table(marts),
            probabilities.kaplan_meier(marts),
            probabilities.nelson_aalen(marts),
        ],
        "Years of life lost": [
            lifetime.yll_by_age(marts),
            lifetime.yll_by_date(marts),
            lifetime.yll_by_cause(marts),
            lifetime.yll_by_cohort(marts),
            lifetime.yll_by_duration(marts),
            lifetime.yll_by_variant(marts),
        ],
        "Probabilities": [
            probabilities.stacked_probabilities(marts),
            probabilities.state_probabilities(marts),
            probabilities.sojourn_times(marts),
            probabilities.lifetime_risks(marts),
            probabilities.aalen_johansen(marts),
            probabilities.state_occupancy(marts),
        ],
        "Prevalence": [
            prevalence.prevalence_scenarios(marts),
            prevalence.prevalence_fit(marts),
            prevalence.prevalence_components(marts),
            prevalence.prevalence_shares(marts),
            prevalence.case_pyramid(marts),
            prevalence.population_pyramid(marts),
        ],
        "Forecast": [
            prevalence.forecast_rates(marts),
            prevalence.forecast_prevalence(marts),
            prevalence.forecast_cases(marts),
        ],
        "Audit and checks": [tables.audit_table(marts), tables.check_table(marts)],
    }

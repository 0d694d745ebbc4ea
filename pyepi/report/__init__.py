"""The charts of report.html, as functions that return Altair charts.

Each takes the results, which is what `pyepi.open` returns or the output folder, and then the values
of its selectors:

    yll_by_age("warehouse/demo", sex="F", period=2020).save("yll.svg")

A selector that is left out stands as it does when the report opens.
"""

from pyepi.report import boxes, lifetime, prevalence, probabilities, rates, summaries
from pyepi.report.lives import life_lines
from pyepi.report.page import write_report
from pyepi.report.public import public
from pyepi.report.vega import bundle as preload  # noqa: F401

state_diagram = public(boxes.state_diagram, "transitions")

lexis_surface = public(rates.lexis_surface, "events")
rate_curves = public(rates.rate_curves, "rates")
crude_rates = public(rates.crude_rates, "events")

rate_trends = public(summaries.rate_trends, "rate_trends")
rate_ratios = public(summaries.rate_ratios, "rate_contrasts")
apc_effects = public(summaries.apc_effects, "apc_effects")
cumulative_rates = public(summaries.cumulative_rates, "cumulative_rates")
standardised_rates = public(summaries.standardised_rates, "standardised_rates")
smr = public(summaries.smr, "smr")

survival_curves = public(lifetime.survival_curves, "survival")
life_expectancy = public(lifetime.life_expectancy, "life_expectancy")
years_lived = public(lifetime.years_lived, "years_lived")
life_table = public(lifetime.life_table, "life_table")
yll_by_age = public(lifetime.yll_by_age, "yll")
yll_by_date = public(lifetime.yll_by_date, "yll")
yll_by_cause = public(lifetime.yll_by_cause, "yll_by_cause")
yll_by_cohort = public(lifetime.yll_by_cohort, "yll_by_cohort")
yll_by_duration = public(lifetime.yll_by_duration, "yll_by_duration")
yll_by_variant = public(lifetime.yll_by_variant, "yll_by_variant")

stacked_probabilities = public(probabilities.stacked_probabilities, "stacked_probabilities")
state_probabilities = public(probabilities.state_probabilities, "state_probabilities")
sojourn_times = public(probabilities.sojourn_times, "sojourn_times")
lifetime_risks = public(probabilities.lifetime_risks, "lifetime_risks")
kaplan_meier = public(probabilities.kaplan_meier, "kaplan_meier")
nelson_aalen = public(probabilities.nelson_aalen, "nelson_aalen")
aalen_johansen = public(probabilities.aalen_johansen, "aalen_johansen")
state_occupancy = public(probabilities.state_occupancy, "state_occupancy")

prevalence_scenarios = public(prevalence.prevalence_scenarios, "prevalence")
prevalence_fit = public(prevalence.prevalence_fit, "prevalence_fit")
prevalence_components = public(prevalence.prevalence_components, "prevalence_components")
prevalence_shares = public(prevalence.prevalence_shares, "prevalence_shares")
case_pyramid = public(prevalence.case_pyramid, "prevalence_components")
population_pyramid = public(prevalence.population_pyramid, "prevalence_fit")
forecast_rates = public(prevalence.forecast_rates, "forecast_rates")
forecast_prevalence = public(prevalence.forecast_prevalence, "forecast_prevalence")
forecast_cases = public(prevalence.forecast_cases, "forecast_cases")

__all__ = [
    "aalen_johansen",
    "apc_effects",
    "case_pyramid",
    "crude_rates",
    "cumulative_rates",
    "forecast_cases",
    "forecast_prevalence",
    "forecast_rates",
    "kaplan_meier",
    "lexis_surface",
    "life_expectancy",
    "life_lines",
    "life_table",
    "lifetime_risks",
    "nelson_aalen",
    "population_pyramid",
    "prevalence_components",
    "prevalence_fit",
    "prevalence_scenarios",
    "prevalence_shares",
    "rate_curves",
    "rate_ratios",
    "rate_trends",
    "smr",
    "sojourn_times",
    "stacked_probabilities",
    "standardised_rates",
    "state_diagram",
    "state_occupancy",
    "state_probabilities",
    "survival_curves",
    "write_report",
    "years_lived",
    "yll_by_age",
    "yll_by_cause",
    "yll_by_cohort",
    "yll_by_date",
    "yll_by_duration",
    "yll_by_variant",
]

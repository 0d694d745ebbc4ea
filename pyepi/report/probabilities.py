"""State probabilities from the models, and the curves that need no model."""

from functools import partial

from pyepi.report import marks, words
from pyepi.report.curves import choice, curves, estimates, legend, other_keys, state_colours
from pyepi.report.figure import Choice, Figure, figure
from pyepi.report.marts import Marts


def stacked_probabilities(marts: Marts) -> Figure | None:
    """The probability of each state, stacked, with a band around each border."""
    if (rows := marts.read("stacked_probabilities")).empty:
        return None
    rows = rows.sort_values("layer", ignore_index=True)
    keys = other_keys(marts, rows, ["time", "layer", "state"])
    below = rows.groupby([*marts.by, *keys, "time"], dropna=False)["estimate"].shift(fill_value=0)
    states = Choice.of("state", rows["state"], order=list(rows["state"].unique()))
    fields = estimates(rows, 100)
    return figure(
        marts,
        rows,
        {"series": states.values, "x": rows["time"], "base": 100 * below, **fields},
        [choice(marts, rows, key) for key in keys],
        title="Stacked state probabilities",
        caption=f"The height of a layer is the probability of that state. {legend(marts, fields)}",
        draw=partial(
            marks.layers, words.axis("time"), "Probability (%)", state_colours(marts, states.shown)
        ),
        continuous=True,
    )


def state_probabilities(marts: Marts) -> Figure | None:
    """The probability of each state on its own."""
    return _since_start(marts, "state_probabilities", "State probabilities", "Probability (%)", 100)


def sojourn_times(marts: Marts) -> Figure | None:
    """The time expected in each state since the start."""
    return _since_start(marts, "sojourn_times", "Time spent in each state", "Expected years", 1)


def lifetime_risks(marts: Marts) -> Figure | None:
    """The probability of having entered a state, with all other transitions competing."""
    return _since_start(marts, "lifetime_risks", "Risk of entering a state", "Risk (%)", 100)


def kaplan_meier(marts: Marts) -> Figure | None:
    """The Kaplan-Meier probability of not having left each state."""
    return _model_free(marts, "kaplan_meier", "state", "Kaplan-Meier", "Still in the state (%)")


def aalen_johansen(marts: Marts) -> Figure | None:
    """The Aalen-Johansen risk of each transition, with the other ways out competing."""
    return _model_free(marts, "aalen_johansen", "transition", "Aalen-Johansen", "Risk (%)")


def nelson_aalen(marts: Marts) -> Figure | None:
    """The Nelson-Aalen cumulative rate of each transition."""
    unit = "Cumulative rate (events per 100 persons)"
    return _model_free(marts, "nelson_aalen", "transition", "Nelson-Aalen", unit)


def state_occupancy(marts: Marts) -> Figure | None:
    """The Aalen-Johansen probability of being in each state."""
    return _model_free(marts, "state_occupancy", "state", "State occupancy", "Probability (%)")


def _since_start(marts: Marts, mart: str, title: str, unit: str, factor: int) -> Figure | None:
    rows = marts.read(mart)
    return curves(marts, rows, x="time", series="state", title=title, y_title=unit, factor=factor)


def _model_free(marts: Marts, mart: str, series: str, title: str, unit: str) -> Figure | None:
    if (rows := marts.read(mart)).empty:
        return None
    return curves(
        marts,
        rows,
        x="time",
        x_title=words.axis(marts.facts["model_free"]["scale"]),
        series=series,
        title=title,
        y_title=unit,
        factor=100,
        caption="The lines join the reported times.",
        values=("at_risk", "events"),
    )

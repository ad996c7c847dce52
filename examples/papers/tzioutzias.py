"""Rerun Tzioutzias, Platis and Koutras: Figure 4, the cyclic chain beside the homogeneous one.

The paper's Chios record is not available, so the wind is La Haute Borne's.
"""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _common import DATA, figure, parser, show

import wind_adequacy as wa
from wind_adequacy.wind import MarkovChain

CURVE = wa.wind.PowerCurve.quadratic(cut_in_m_s=4, rated_m_s=13, cut_out_m_s=25)
LEVELS_PU = [0, 0.3, 0.7, 1]
# The paper prints no speeds. These are cut-in, and where the curve gives 50% and 85%.
EDGES_M_S = [4, 10.3, 12.3]
WIND = list("ABCD")
STATES = [*WIND, *(f"{state}, one down" for state in WIND)]
SEASONS = {"winter": [12, 1, 2], "spring": [3, 4, 5], "summer": [6, 7, 8], "autumn": [9, 10, 11]}
# The printed rates an hour between the wind's states.
SPRING_2008 = [
    [0, 0.000926, 0.000463, 0],
    [0.001389, 0, 0.012963, 0.000926],
    [0, 0.012500, 0, 0.047222],
    [0, 0.001852, 0.046296, 0],
]
PAPER = {
    "paper, homogeneous": [0.250003] * 4 + [0.000007] * 4,
    "paper, cyclic": [0.249890, 0.249908, 0.250188, 0.249987] + [0.000007] * 4,
}


def eight_states(chain: MarkovChain) -> pd.Series:
    """The paper gives the farm's failure rate, 0.000055 an hour, and no number of turbines."""
    farm = chain.with_turbines(1, mttf_h=1 / 0.000055, mttr_h=0.5, aggregated=True)
    return farm.to_frame().probability.set_axis(STATES)


def papers_rates(state: pd.Series, months: list[int]) -> np.ndarray:
    """Moves over all the hours of `months`, where the hours spent in their state belong."""
    chosen = state.index.month.isin(months)
    moves = pd.crosstab(state.shift(freq="h"), state[chosen], dropna=False)
    return moves.reindex(index=WIND, columns=WIND).to_numpy() / state[chosen].count()


def draw(out: Path, panels: dict[str, pd.DataFrame], by_hour: pd.DataFrame) -> None:
    title = "Long-run probability of the wind states, with every turbine up"
    with figure(out / "tzioutzias_fig04.png", title, 3, sharey=True) as (*bars, year):
        for axes, (heading, table) in zip(bars, panels.items(), strict=True):
            table.loc[WIND].plot.bar(ax=axes, rot=0, title=heading, xlabel="Wind state")
        bars[0].set(ylabel="Probability", ylim=(0, 1))
        year.plot(by_hour.index / 24, by_hour, label=WIND)
        year.set(title="The cyclic chain through the year", xlabel="Day of the year")
        year.legend(ncols=2)


def main() -> None:
    arguments = parser(__doc__).parse_args()  # closed forms throughout, so --small changes nothing
    speed = wa.read_series(DATA / "la_haute_borne_speed.csv.gz", "speed").iloc[:, 0]
    state = pd.cut(speed, [-np.inf, *EDGES_M_S, np.inf], labels=WIND)

    spring = eight_states(MarkovChain(SPRING_2008, LEVELS_PU))
    show("The paper's own rates", pd.DataFrame({"spring 2008": spring, **PAPER}), 9)

    rates = {
        "homogeneous": papers_rates(state, list(range(1, 13))),
        "cyclic": [papers_rates(state, months) for months in SEASONS.values()],
    }
    printed = pd.DataFrame({k: eight_states(MarkovChain(q, LEVELS_PU)) for k, q in rates.items()})
    show("Figure 4, with moves over all the hours, as in the paper", printed, 6)

    chains = {
        label: MarkovChain.fit(speed, CURVE, states=EDGES_M_S, cycle=cycle)
        for label, cycle in (("homogeneous", "none"), ("cyclic", "season"))
    }
    proper = pd.DataFrame({label: eight_states(chain) for label, chain in chains.items()})
    with warnings.catch_warnings(action="ignore"):  # that each reading holds for three hours
        years = MarkovChain.fit_years(speed[::3], CURVE, states=EDGES_M_S).values()
    proper["3-hourly, years apart"] = sum(map(eight_states, years)) / len(years)
    proper["record"] = state.value_counts(normalize=True)
    show("Figure 4, with moves over the hours in their state", proper, 6)

    calm = {}
    for season, months in SEASONS.items():
        calm[season] = {k: chain.to_frame(months).probability[0] for k, chain in chains.items()}
        calm[season]["record"] = (state[state.index.month.isin(months)].dropna() == "A").mean()
    show("The probability of no output, by season", pd.DataFrame(calm).T, 3)

    panels = {"Moves over all the hours": printed, "Moves over the hours in their state": proper}
    draw(arguments.out, panels, chains["cyclic"].periodic_distribution())


if __name__ == "__main__":
    main()

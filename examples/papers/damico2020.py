"""Rerun D'Amico, Masala, Petroni and Sobolewski 2020: Table 4, and Figures 5 to 9.

The paper's six Polish turbines are not available, so the farm is La Haute Borne's four.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import figure, lines, parser, show, turbine_power

import wind_adequacy as wa

# Tables 2 and 3. The index's edges are state numbers, from 0 here and from 1 in the paper.
AS_PRINTED = {
    "form": "printed",
    "states": np.arange(200, 1601, 200) / 2000,
    "index_states": [1, 2, 3, 4, 6],
    "cycle": "none",
    "levels": "mean",
}
COPULAS = {
    "Gumbel": {"copula": "gumbel"},
    **{f"t{n}": {"copula": "t", "degrees_of_freedom": n} for n in (2, 6, 8, 10, 20)},
    "Gaussian": {"copula": "gaussian"},
}
PAPER_TABLE_4 = pd.DataFrame(
    {
        "paper's LOLE": [5.95, 9.11, 12.34, 8.25, 4.88, 8.38, 6.71, 24.14],
        "paper's LOLH": [9.54, 19.16, 22.74, 24.22, 8.32, 14.71, 10.78, 76.47],
        "paper's LOLP": [8.63, 14.09, 21.08, 13.43, 7.23, 12.04, 9.15, 126.81],
    },
    [*COPULAS, "VAR"],
)
# The paper gives only the range, 2,500 to 10,000 kW of 12,000. The step of 500 kW is ours.
DEMANDS_PU = np.arange(2500, 10_001, 500) / 12_000
ROWS = {
    "lole_mape_percent": "LOLE",
    "lolh_mape_percent": "LOLH and LOLP",
    "served_mape_percent": "hours served",
    "site_correlation": "correlation",
    "std_pu": "farm's s.d. (pu)",
}
LEAD = "Ismc.fit, lead form"


def memory_search(out: Path, search: pd.DataFrame) -> None:
    """Figure 5."""
    show("Figure 5, the memory chosen", search[search.chosen].set_index("chain").iloc[:, :3])
    with figure(out / "damico2020_fig05.png", "The search for each turbine's memory") as axes:
        lines(axes, search, "memory", "error_percent", "chain")
        axes.set(xlabel="Memory (sojourns)", ylabel="Error in autocorrelation, 1 to 24 h (%)")
        axes.set(ylim=(0, None))


def autocorrelations(out: Path, power: pd.DataFrame, models: dict[str, Any], years: int) -> None:
    """Figure 6."""
    hourly = {"record": power.clip(0, 1).resample("h").mean()}
    for label, model in models.items():
        hourly[label] = pd.DataFrame(np.vstack(model.sample(years)), columns=model.sites)
    title, lags_h = "Autocorrelation of hourly power", range(0, 49, 2)
    with figure(out / "damico2020_fig06.png", title, power.shape[1], sharey=True) as panels:
        for axes, site in zip(panels, power, strict=True):
            for label, frame in hourly.items():
                axes.plot(lags_h, [frame[site].autocorr(lag) for lag in lags_h], label=label)
            axes.set(xlabel="Lag (h)", title=site)
        panels[0].set(ylabel="Autocorrelation")
        panels[0].legend()


def against_demand(out: Path, table: pd.DataFrame) -> None:
    """Figures 7 to 9."""
    for number, rows, axis_label in (
        (7, "lolh_h_at", "LOLH (h/yr)"),
        (8, "lole_d_at", "LOLE (days/yr)"),
        (9, "lolp_at", "LOLP (share of hours)"),
    ):
        curves = table.filter(like=rows, axis=0)
        path = out / f"damico2020_fig{number:02}.png"
        with figure(path, "The farm alone against a constant demand") as axes:
            for label in ("record", "t10", LEAD, "VAR"):
                axes.plot(DEMANDS_PU, curves[label], marker=".", label=label)
            axes.set(xlabel="Demand (per unit of the farm's rating)", ylabel=axis_label)
            axes.legend()


def appendix_a(years: int) -> None:
    """The paper prints classes 1, 3 and 6 of the index. The others take the nearest of those."""
    rows = np.loadtxt(Path(__file__).with_name("damico2020_appendix.csv"), delimiter=",")
    levels = np.r_[np.arange(100, 1600, 200), 1800] / 2000
    model = wa.wind.Ismc.from_matrices(
        rows[:, 1:].reshape(3, 9, 9), levels, index_edges=[1.5, 5], steps_per_hour=6
    )
    kw = pd.Series(2000 * model.started(0).sample(years).ravel())
    found = {
        "the paper's Table 1, by 10 minutes": [507.80, 457.99, 1.3339, 4.2468],
        "Appendix A, by the hour": [kw.mean(), kw.std(), kw.skew(), kw.kurt() + 3],
    }
    show("Turbine 1", pd.DataFrame(found, ["mean (kW)", "s.d. (kW)", "skewness", "kurtosis"]))


def main() -> None:
    arguments = parser(__doc__).parse_args()
    out, power = arguments.out, turbine_power()
    years, memories, lead = 1000, range(1, 31), {}
    if arguments.small:
        power, years, memories = power.iloc[: 30 * 144, :2], 10, [3, 10]
        lead = {"states": 16, "memory": 3, "cycle": "none"}

    appendix_a(years // 5)
    printed = functools.partial(wa.wind.Ismc.fit, power, **AS_PRINTED)
    search = printed(memory=memories).search
    memory_search(out, search)
    best = set(search.memory[search.chosen])
    models = {label: printed(memory=best, **copula) for label, copula in COPULAS.items()}
    print(f"\nThe Gaussian copula's matrix\n{models['Gaussian'].copula.correlation.round(2)}")
    models["VAR"] = wa.wind.Var.fit(power, order=2, plain=True)
    models[LEAD] = wa.wind.Ismc.fit(power, **lead)
    autocorrelations(out, power, {label: models[label] for label in ("t10", LEAD)}, years // 10)

    table = wa.validate(power, models, demands_pu=DEMANDS_PU, years=years)
    ours = table.loc[list(ROWS)].rename(index=ROWS).T
    show("Table 4, MAPE (%), with the turbines' correlation", ours.join(PAPER_TABLE_4), 3)
    shown = table[["record", "t10", LEAD]]
    show(
        "Moments, and the turbines' correlations", shown.filter(regex="skew|kurt|site_", axis=0), 3
    )
    show("95% intervals at half the rating", shown.filter(regex="_ci_.*_0.5_pu", axis=0), 1)
    against_demand(out, table)


if __name__ == "__main__":
    main()

"""Rerun Mosayebian 2023: Table 1, and Figures 5 to 12.

The paper's Manjil record is not available, so the wind is La Haute Borne's, or that of --record.
"""

from __future__ import annotations

import copy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import DATA, figure, lines, parser, show

import wind_adequacy as wa
from test_systems import ieee_rts, rts96

RTS_79 = ieee_rts()
CURVE = wa.wind.PowerCurve.quadratic(cut_in_m_s=4, rated_m_s=16, cut_out_m_s=25)
TURBINE_MW = 2
# The paper prints no turbine outage data. These times give an outage rate of 4%.
TURBINE = {"mttf_h": 1920, "mttr_h": 80}
REMOVED_MW = 20
INDICES = {
    "lole_h": "LOLE (h/yr)",
    "eens_mwh": "EENS (MWh/yr)",
    "lolf": "LOLF (events/yr)",
    "lold_h": "LOLD (h/event)",
}
PAPER_TABLE_1 = pd.DataFrame(
    [[7.56, 922, 1.675, 4.515], [7.12, 884, 1.747, 4.078], [7.47, 918, 1.617, 4.619]],
    ["Record", "ARMA, eq. 5", "Markov, one matrix"],
    list(INDICES),
)
FACTOR = "Factor on the wind speed (per unit)"


def wind_models(speed: pd.Series) -> dict[str, Any]:
    """The record, the paper's two models of it, and this package's."""
    cells = speed.groupby([speed.index.month, speed.index.hour])
    if (cells.count() > 1).sum() < 12 * 24:
        raise wa.InputError("The record must cover every month and hour of the day.")
    climate = {"mean_m_s": cells.mean().unstack(), "std_m_s": cells.std().unstack()}
    # Eq. 5 has the coefficients of Karki's Swift Current model, with less noise.
    karki = wa.wind.swift_current()
    ar, ma = karki.ar[0], karki.ma[0]
    return {
        "Record": wa.wind.Measured(speed, CURVE),
        "ARMA, eq. 5": wa.wind.Arma(ar, ma, 0.409423, curve=CURVE, **climate),
        "ARMA, Karki's σ": wa.wind.Arma(ar, ma, karki.noise_std, curve=CURVE, **climate),
        "Markov, 5 states": wa.wind.MarkovChain.fit(
            speed, CURVE, states=5, cycle="none", levels="mean"
        ),
        "Arma.fit": wa.wind.Arma.fit(speed, CURVE),
        "MarkovChain.fit": wa.wind.MarkovChain.fit(speed, CURVE),
    }


def with_farm(net: Any, capacity_mw: float, model: Any) -> Any:
    net, turbines = copy.deepcopy(net), round(capacity_mw / TURBINE_MW)
    wa.create_wind_farm(
        net, net.bus.index[0], capacity_mw, model, n_turbines=turbines, name="wind", **TURBINE
    )
    return net


def table_1(speed: pd.Series, models: dict[str, Any], capacity_mw: float, years: int) -> None:
    """The analytic method leaves only the wind's own noise, so that 1% can be told from 2%."""
    net = with_farm(RTS_79, capacity_mw, models["Record"])
    points = wa.sweep(net, {"model": models}, indices=list(INDICES), years=years).set_index("model")
    values = points[list(INDICES)].copy()
    if capacity_mw == 170:  # more turbines have too many levels of power for one matrix
        farm = wa.wind.MarkovChain.fit_farm(speed, CURVE, n_turbines=85, **TURBINE)
        whole = copy.deepcopy(RTS_79)
        wa.create_wind_farm(whole, 1, capacity_mw, farm)
        result = wa.run_adequacy(whole, years=years)
        values.loc["Markov, one matrix"] = [getattr(result, name).value for name in INDICES]
    noise = (points[[f"{name}_stderr" for name in INDICES]] / points[list(INDICES)].to_numpy()).max(
        axis=None
    )
    errors = (100 * (values / values.loc["Record"] - 1)).add_suffix(" error (%)")
    title = f"Table 1 with {capacity_mw} MW of wind (standard errors of {noise:.2%} at most)"
    show(title, values.join(errors), 3)
    record = wa.run_adequacy(net, years=years).lole_h
    if record.record_stderr is not None:
        print(f"The record's few years leave its LOLE ± {record.record_stderr / record.value:.1%}")


def convergence(out: Path, models: dict[str, Any], years: int) -> None:
    """Figures 5 to 8. Every model meets the same unit outages, so the lines move together."""
    exact = wa.run_adequacy(with_farm(RTS_79, 170, models["Record"]))
    running, runs = {}, {}
    for label, model in models.items():
        net = with_farm(RTS_79, 170, model)
        runs[label] = wa.run_adequacy(net, method="sequential", years=years)
        means = runs[label].yearly.expanding().mean()
        running[label] = means.assign(lold_h=means.lole_h / means.lolf)[years // 50 :]
    for number, (name, axis_label) in enumerate(INDICES.items(), 5):
        path = out / f"mosayebian_fig{number:02}.png"
        with figure(path, "Running mean, RTS-79 with 170 MW of wind") as axes:
            for label, means in running.items():
                axes.plot(means.index + 1, means[name], linewidth=1, label=label)
            value, done = getattr(exact, name).value, running["Record"].index + 1
            reach = 2 * getattr(runs["Record"], name).stderr * np.sqrt(years / done)
            axes.axhline(value, color="grey", label="Record, analytic")
            band = {"color": "grey", "alpha": 0.2, "linewidth": 0, "label": "± 2 standard errors"}
            axes.fill_between(done, value - reach, value + reach, **band)
            axes.set(xlabel="Simulated years", ylabel=axis_label)
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def sensitivity(out: Path, model: Any, factors: np.ndarray, years: int) -> None:
    """Figures 9 and 10."""
    net = with_farm(RTS_79, 85, model)
    sizes = {f"{mw} MW": with_farm(RTS_79, mw, model) for mw in (85, 170, 340)}
    speeds = wa.sweep(
        net, {"system": sizes, "speed_factor": factors}, indices=["lole_h"], years=years
    )
    wide = speeds.pivot(index="speed_factor", columns="system", values="lole_h")
    show("Figure 9, LOLE (h/yr)", wide[list(sizes)])
    with figure(out / "mosayebian_fig09.png", "Risk against the wind's speed") as axes:
        lines(axes, speeds, "speed_factor", "lole_h", "system")
        axes.set(xlabel=FACTOR, ylabel=INDICES["lole_h"])

    grid = {"speed_factor": [1, 1.5, 2], "turbine_outage_rate": [0, 0.04, 0.08, 0.12]}
    outages = wa.sweep(net, grid, indices=["lole_h"], years=years)
    wide = outages.pivot(index="turbine_outage_rate", columns="speed_factor", values="lole_h")
    show("Figure 10, LOLE (h/yr)", wide)
    with figure(out / "mosayebian_fig10.png", "Risk against turbine outages, 85 MW") as axes:
        lines(axes, outages, "turbine_outage_rate", "lole_h", "speed_factor", "speed × {:g}")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        axes.set(xlabel="Turbines' forced outage rate (per unit)", ylabel=INDICES["lole_h"])


def replacement(out: Path, model: Any, factors: np.ndarray, years: int) -> None:
    """Figures 11 and 12: the wind that makes up for one 20 MW unit."""
    rows = []
    for system, plain in {"RTS-79": RTS_79, "RTS-96": rts96()}.items():
        net = with_farm(plain, 170, model)
        unit = net.gen.name[net.gen.max_p_mw == REMOVED_MW].iloc[0]
        for factor in factors:
            models = {"wind": model.scaled(factor)}
            wind = wa.replacement_capacity(net, unit, models=models, years=years)
            rows.append((system, factor, wind.value, wind.stderr))
    points = pd.DataFrame(rows, columns=["system", "speed_factor", "mw", "mw_stderr"])
    points[["ratio", "ratio_stderr"]] = points[["mw", "mw_stderr"]] / REMOVED_MW
    wide = points.pivot(index="speed_factor", columns="system", values=["mw", "mw_stderr"])
    show(f"Figure 11, the wind that replaces a {REMOVED_MW} MW unit", wide, 1)
    for number, column, axis_label in (
        (11, "mw", "Wind capacity (MW)"),
        (12, "ratio", "Wind for each conventional MW (MW/MW)"),
    ):
        path = out / f"mosayebian_fig{number}.png"
        with figure(path, f"The wind that restores LOLE without a {REMOVED_MW} MW unit") as axes:
            lines(axes, points, "speed_factor", column, "system")
            axes.set(xlabel=FACTOR, ylabel=axis_label, ylim=(0, None))


def main() -> None:
    options = parser(__doc__)
    options.add_argument(
        "--record",
        type=Path,
        default=DATA / "la_haute_borne_speed.csv.gz",
        metavar="FILE",
        help="a year or more of wind speeds; of several sites, the first is used",
    )
    arguments = options.parse_args()
    out, small = arguments.out, arguments.small
    years = 30 if small else 900
    try:
        speed = wa.read_series(arguments.record, "speed").iloc[:, 0]
        print(f"Wind: {speed.name!r} in {arguments.record.name}, mean {speed.mean():.2f} m/s")
        models = wind_models(speed)
        show("Table 1 as printed, for Manjil", PAPER_TABLE_1, 3)
        for capacity_mw in (170, 850):
            table_1(speed, models, capacity_mw, 2 * years)
        convergence(out, models, 20 * years)
        chain = models["MarkovChain.fit"]
        sensitivity(out, chain, np.linspace(0.5, 5, 4 if small else 10), years // 3)
        replacement(out, chain, np.linspace(1, 2, 2 if small else 5), years)
    except wa.InputError as error:
        options.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()

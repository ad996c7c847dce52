"""Rerun Karki, Dhungana and Billinton 2013: Tables 1 and 2, and Figures 1 to 11.

Two equal Swift Current farms on RTS-79, as one table of their joint output.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import figure, lines, parser, show

import wind_adequacy as wa
from test_systems import ieee_rts

CORRELATIONS = [0.0, 0.25, 0.5, 0.75, 1.0]
PENETRATIONS = [0.05, 0.10, 0.15, 0.20]
CLASSES = 27  # Sturges' rule for the paper's 8000 years
TOLERANCE_H = 0.1
RECOMMENDED_STATES = {0.10: 7, 0.15: 9, 0.20: 11}
PEAKS_MW = np.linspace(0.9, 1, 6) * 2850
PAPER_TABLE_1 = pd.DataFrame(
    [
        [8.1065, 6.9114, 5.9108, 5.0427],
        [8.1121, 6.9442, 5.9772, 5.1453],
        [8.1186, 6.9803, 6.0490, 5.2543],
        [8.1231, 7.0133, 6.1161, 5.3572],
        [8.1263, 7.0440, 6.1798, 5.4549],
    ],
    pd.Index(CORRELATIONS, name="correlation"),
    pd.Index(PENETRATIONS, name="penetration"),
)
LOLE, ERROR, STATES = "LOLE (h/yr)", "Error in LOLE (h/yr)", "Number of wind states"
Tables = dict[float, wa.wind.StateTable]


def wind_tables(years: int, levels: str) -> Tables:
    """The two farms' joint output, by their correlation."""
    pair = wa.wind.swift_current(sites=2)
    return {
        correlation: wa.wind.StateTable.from_model(
            pair.correlated(correlation), years=years, classes=CLASSES, levels=levels
        )
        for correlation in CORRELATIONS
    }


def lole(net: Any, tables: dict[Any, Any], label: str, **axes: Any) -> pd.DataFrame:
    """LOLE with each table as the farm's model. The tables' keys go in the column `label`."""
    points = wa.sweep(net, {"model": tables, **axes}, indices=["lole_h"])
    return points.rename(columns={"model": label})


def as_table_1(points: pd.DataFrame) -> pd.DataFrame:
    return points.pivot(index="correlation", columns="penetration", values="lole_h")


def reduction_errors(net: Any, tables: Tables) -> pd.DataFrame:
    """LOLE and its error by correlation, penetration and number of states."""
    parts = []
    for correlation, table in tables.items():
        reduced = {n: table.reduce(n) for n in range(5, CLASSES)} | {CLASSES: table}
        points = lole(net, reduced, "states", penetration=PENETRATIONS)
        full = points[points.states == CLASSES].set_index("penetration").lole_h
        error_h = points.lole_h - points.penetration.map(full)
        parts.append(points.assign(correlation=correlation, error_h=error_h))
    return pd.concat(parts, ignore_index=True)


def table_2(errors: pd.DataFrame) -> pd.DataFrame:
    """Whether the paper's numbers of states keep within its tolerance, at every correlation."""
    rows = {}
    for penetration, states in RECOMMENDED_STATES.items():
        here = errors[errors.penetration == penetration]
        worst_h = here.error_h.abs().groupby(here.states).max()
        rows[penetration] = {
            "paper's states": states,
            "their error (h/yr)": worst_h[states],
            "enough": worst_h[states] <= TOLERANCE_H,
            "fewest here": max(worst_h.index[worst_h > TOLERANCE_H], default=4) + 1,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("penetration")


def errors_by_peak(net: Any, table: wa.wind.StateTable) -> pd.DataFrame:
    """The error of the paper's numbers of states, as the peak load falls."""
    parts = []
    for penetration, states in RECOMMENDED_STATES.items():
        both = {"full": table, "reduced": table.reduce(states)}
        points = lole(net, both, "table", penetration=[penetration], peak_mw=PEAKS_MW)
        wide = points.pivot(index="peak_mw", columns="table", values="lole_h")
        case = f"{penetration:.0%}, {states} states"
        parts.append(wide.assign(case=case, error_h=wide.reduced - wide.full).reset_index())
    return pd.concat(parts, ignore_index=True)


def draw(out: Path, net: Any, tables: Tables, errors: pd.DataFrame, peaks: pd.DataFrame) -> None:
    rho, share = "correlation {:g}", "penetration {:.0%}"
    with figure(out / "karki_fig06.png", "The 27-state table of two 425 MW farms") as axes:
        states = pd.concat(t.to_frame().assign(correlation=c) for c, t in tables.items())
        states["outage_mw"] = 850 * (1 - states.power_pu)
        lines(axes, states, "outage_mw", "probability", "correlation", rho)
        axes.set(xlabel="Wind capacity on outage (MW)", ylabel="Probability", yscale="log")
    with figure(out / "karki_fig07.png", "Risk against peak load, at 20% penetration") as axes:
        points = lole(net, tables, "correlation", penetration=[0.2], peak_mw=PEAKS_MW)
        lines(axes, points, "peak_mw", "lole_h", "correlation", rho)
        axes.set(xlabel="Peak load (MW)", ylabel=LOLE)
    with figure(out / "karki_fig08.png", "Reduced tables, at 20% penetration") as axes:
        lines(axes, errors[errors.penetration == 0.2], "states", "lole_h", "correlation", rho)
        axes.set(xlabel=STATES, ylabel=LOLE)
    with figure(out / "karki_fig09.png", "Reduced tables, at a correlation of 0.5") as axes:
        lines(axes, errors[errors.correlation == 0.5], "states", "lole_h", "penetration", share)
        axes.set(xlabel=STATES, ylabel=LOLE)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    title = f"Error against the 27-state table; the grey line is {TOLERANCE_H} h/yr"
    with figure(out / "karki_fig10.png", title, 4, sharey=True) as panels:
        for axes, (penetration, points) in zip(panels, errors.groupby("penetration"), strict=True):
            lines(axes, points, "states", "error_h", "correlation", rho)
            axes.axhline(TOLERANCE_H, color="grey", linestyle="-")
            axes.set(xlabel=STATES, title=share.format(penetration))
        panels[0].set(ylabel=ERROR)
    with figure(out / "karki_fig11.png", "The recommended tables, at a correlation of 0") as axes:
        lines(axes, peaks, "peak_mw", "error_h", "case")
        axes.set(xlabel="Peak load (MW)", ylabel=ERROR)


def draw_speeds(out: Path, years: int) -> None:
    """Figures 1 to 5."""
    pair, draws = wa.wind.swift_current(sites=2), np.random.default_rng(0).normal(size=(2, 1000))
    for number, what in ((1, "random number"), (2, "wind speed (m/s)")):
        with figure(out / f"karki_fig0{number}.png", f"1,000 pairs: {what}", 2) as panels:
            for axes, rho in zip(panels, (0, 0.5), strict=True):
                points = np.linalg.cholesky([[1, rho], [rho, 1]]) @ draws
                if number == 2:
                    points = pair.correlated(rho).sample_speed(1)[0, :8000:8].T
                axes.scatter(*points, s=4)
                axes.set(title=f"correlation {rho:g}", xlabel="Site 1", ylabel="Site 2")
    for number, rho in ((3, 0.11), (4, 0.56)):
        with figure(out / f"karki_fig0{number}.png", f"Two days at a correlation of {rho}") as axes:
            axes.plot(pair.correlated(rho).sample_speed(1)[0, :48], label=["Site 1", "Site 2"])
            axes.set(xlabel="Hour", ylabel="Wind speed (m/s)")
            axes.legend()
    found = {}
    with figure(out / "karki_fig05.png", "The second site's speeds, by correlation") as axes:
        for rho in CORRELATIONS:
            speed = pair.correlated(rho).sample_speed(years).reshape(-1, 2)
            share, edges = np.histogram(speed[:, 1], np.arange(21), density=True)
            axes.plot(edges[:-1] + 0.5, share, label=f"correlation {rho:g}")
            found[rho] = {
                "of the speeds": np.corrcoef(speed.T)[0, 1],
                "mean (m/s)": speed[:, 1].mean(),
            }
        axes.set(xlabel="Wind speed (m/s)", ylabel="Probability")
        axes.legend()
    show("Figure 5, by the correlation of the noise", pd.DataFrame(found).T)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    years = 100 if arguments.small else 8000
    draw_speeds(arguments.out, years // 20)
    net = ieee_rts()
    # With no site named, a farm is the mean of the model's sites: two equal farms.
    wa.create_wind_farm(net, 1, 850, wa.wind.swift_current(sites=2), name="wind")

    tables, means = wind_tables(years, "midpoint"), wind_tables(years, "mean")
    errors, mean_errors = reduction_errors(net, tables), reduction_errors(net, means)
    ours = as_table_1(errors[errors.states == CLASSES])
    show("Table 1, LOLE (h/yr), as printed", PAPER_TABLE_1)
    show(f"Table 1, by the paper's method, from {years} years of wind", ours)
    show("Above the paper by (%)", 100 * (ours / PAPER_TABLE_1 - 1), 1)
    show("With class means for midpoints", as_table_1(mean_errors[mean_errors.states == CLASSES]))
    axes = {"correlation": CORRELATIONS, "penetration": PENETRATIONS}
    ordered = wa.sweep(net, axes, indices=["lole_h"], years=years // 2)
    title = f"In time order, with no table (± {ordered.lole_h_stderr.max():.3f} at most)"
    show(title, as_table_1(ordered))

    show(f"Table 2, for an error of at most {TOLERANCE_H} h/yr", table_2(errors), 3)
    show("Table 2 with class means", table_2(mean_errors), 3)
    peaks = errors_by_peak(net, tables[0.0])
    by_peak = peaks.pivot(index="peak_mw", columns="case", values="error_h")
    show("Figure 11, error in LOLE (h/yr)", by_peak, 3)
    draw(arguments.out, net, tables, errors, peaks)


if __name__ == "__main__":
    main()

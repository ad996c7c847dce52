"""What each plot draws, against figures worked out here."""

import copy

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from report_pages import NAMES
from scipy import stats
from small_systems import hourly, small_net

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.core.notes import not_exact
from wind_adequacy.plot import style


def band_at(band, x):
    """The lowest and highest point of a filled area at x."""
    corners = np.concatenate([path.vertices for path in band.get_paths()])
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_outage_table(ax):
    table = wa.copt(small_net([1], (10, 90, 10), (20, 80, 20)))
    assert wa.plot.outage_table(table, ax=ax) is ax
    expected = [[0, 1], [10, 1 - 0.9 * 0.8], [20, 0.2], [30, 0.1 * 0.2]]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected)
    assert ax.lines[0].get_drawstyle() == "steps-pre"  # 15 MW or more is as likely as 20 or more
    wa.plot.outage_table(table.reduce(2), ax=ax)
    assert legend(ax) == ["30 MW in 4 states", "30 MW in 2 states"]


def test_convergence_is_the_running_mean_with_its_interval(simulated, ax):
    wa.plot.convergence(simulated, index="eens_mwh", ax=ax)
    years, means = ax.lines[0].get_data()
    values = simulated.yearly["eens_mwh"].to_numpy()
    np.testing.assert_allclose(means, [values[: int(n)].mean() for n in years], atol=1e-9)
    count = int(years[years < 1000][-1])
    expected = stats.t.interval(0.95, count - 1, values[:count].mean(), stats.sem(values[:count]))
    assert band_at(ax.collections[0], count) == pytest.approx(expected)
    assert (years[-1], ax.get_ylabel()) == (2000, "EENS (MWh/yr)")


def test_convergence_on_a_record_has_a_line_and_the_runs_own_error(windy, ax):
    net = copy.deepcopy(windy)
    record = wa.wind.Measured(hourly(np.repeat([0.0, 0.9], 8760)))
    wa.create_wind_farm(net, 3, 20, record)
    result = wa.run_adequacy(net, years=40, workers=1)
    wa.plot.convergence(result, ax=ax)
    assert len(ax.lines[0].get_xdata()) > 20
    # The gulf between the two recorded years is no sampling error.
    assert result.lole_h.stderr < result.yearly["lole_h"].sem() / 2
    assert band_at(ax.collections[0], 40) == pytest.approx(result.lole_h.interval())


def test_convergence_without_a_shortfall_shows_the_bound(none_seen, ax):
    wa.plot.convergence(none_seen, ax=ax)
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([100, none_seen.lole_h.upper_bound])
    assert "upper bound" in legend(ax)[0]


@pytest.mark.parametrize(("index", "expected"), [("lole_h", 0.5), ("eens_mwh", 15)])
def test_the_calendar_averages_load_years(index, expected, ax):
    load = hourly(np.full(2 * 8760, 50))
    load["2022-03-10 17:00"] = 130
    wa.plot.risk_calendar(wa.run_adequacy(small_net(load, 100)), index=index, ax=ax)
    cells = ax.collections[0].get_array().reshape(12, 24)
    assert cells[2, 17] == cells.sum() == pytest.approx(expected)


def test_years(simulated, ax):
    wa.plot.years(simulated, index="lole_h", ax=ax)
    hours, percent = ax.lines[0].get_xydata()[1:].T
    counts = np.array([(simulated.yearly["lole_h"] >= each).sum() for each in hours])
    np.testing.assert_allclose(percent, 100 * counts / 2000)
    interval = stats.binomtest(int(counts[-1]), 2000).proportion_ci()
    assert band_at(ax.collections[0], hours[-1]) == pytest.approx(100 * np.array(interval))
    assert ax.lines[1].get_xdata()[0] == pytest.approx(simulated.lole_h.value)


@pytest.mark.parametrize("by", ["length_h", "peak_mw", "energy_mwh"])
def test_events(simulated, by, ax):
    wa.plot.events(simulated, by=by, ax=ax)
    sizes, rates = ax.lines[0].get_xydata().T
    np.testing.assert_allclose(rates, [(simulated.events[by] >= x).sum() / 2000 for x in sizes])
    low, high = band_at(ax.collections[0], 0)
    # Events come in clusters, so this is wider than Poisson's; it is that of lolf but for skew.
    assert high - low == pytest.approx(2 * 1.96 * simulated.lolf.stderr, rel=0.05)


def test_an_event_hour_by_hour(stored, ax):
    wa.plot.event(stored, margin_h=2, ax=ax)
    assert ax.lines[0].get_xydata()[:-1].T.tolist() == [
        [-2, -1, 0, 1, 2, 3, 4],
        [90, 90, 130, 130, 130, 90, 90],
    ]
    areas = {}
    for label, layer in zip(legend(ax)[1:], ax.collections, strict=True):
        x, y = layer.get_paths()[0].vertices.T
        areas[label] = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    expected_mwh = {"Storage discharging": 15, "Stores charging": 15, "Shortfall": 75}
    assert areas == pytest.approx({"Units available": 700, **expected_mwh})
    assert ax.get_xlabel() == "Time from 1 Jan 2021, 05:00 (h)"


def test_a_sweep_has_a_line_for_each_name_and_shows_fractions_in_percent(ax):
    frame = pd.DataFrame({"model": np.repeat(NAMES, 2), "penetration": [0.2, 0.1] * 4})
    frame = frame.assign(credit_share=np.arange(8) / 10, credit_share_stderr=0.01)
    wa.plot.sweep(frame, ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[10, 30], [20, 20]])
    assert band_at(ax.collections[1], 10) == pytest.approx((28.04, 31.96), abs=1e-3)
    assert legend(ax) == NAMES
    assert not any(text.get_parse_math() for text in ax.get_legend().get_texts())
    assert len({(line.get_linestyle(), line.get_marker()) for line in ax.lines}) == 4


def test_a_sweep_keeps_upper_bounds_out_of_its_curve(ax):
    frame = pd.DataFrame({"peak_mw": [1, 2, 3], "lole_h": [0, 4, 6], "lole_h_stderr": [9, 1, 1]})
    wa.plot.sweep(frame, ax=ax)
    np.testing.assert_equal(ax.lines[0].get_ydata(), [np.nan, 4, 6])
    assert ax.lines[1].get_xydata().tolist() == [[1, 18]]
    assert ax.collections[0].get_paths()[0].vertices[:, 0].min() == 2


def test_states(windy, ax):
    study = wa.state_reduction(windy, years=5, tolerance=0.01)
    wa.plot.states(study, ax=ax)
    percent = 100 * (study.table["value"] / study.full.value - 1)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), percent, atol=1e-9)
    assert ax.lines[-1].get_xdata()[0] == study.fewest_states


@pytest.mark.parametrize("show", ["duration", "autocorrelation", "month", "hour"])
def test_a_model_against_its_record(show, ax):
    # From July, with a gap, so that the calendar has to be followed.
    record = hourly(wa.wind.swift_current().sample(1)[0, :, 0], "2021-07-01")
    record.iloc[100:300] = np.nan
    wa.plot.model_fit(
        record, {"_first": wa.wind.StateTable([0.25], [1])}, show=show, samples=2, ax=ax
    )
    x, drawn = ax.lines[0].get_data()
    if show == "autocorrelation":  # estimators differ at the record's ends and gaps
        np.testing.assert_allclose(drawn, [record.autocorr(lag) for lag in x], atol=0.01)
    else:
        by = show != "duration" and getattr(record.index, show)
        expected = record.quantile(1 - x / 100) if by is False else record.groupby(by).mean()
        np.testing.assert_allclose(drawn, expected, atol=1e-9)
        np.testing.assert_allclose(ax.lines[1].get_ydata(), 0.25)
    assert legend(ax) == ["Record", "_first"]


@pytest.mark.slow
@pytest.mark.parametrize("has_coordinates", [True, False])
def test_risk_by_bus(named, has_coordinates, ax):
    net, result = copy.deepcopy(named["net"]), named["result"]
    if not has_coordinates:
        net.bus["geo"] = None
    before = net.bus.copy()
    wa.plot.bus_risk(net, result, ax=ax)
    dots, risk = ax.collections[-1], result.buses["eens_mwh"]
    np.testing.assert_allclose(dots.get_array(), np.sort(risk[risk > 0]))
    assert len(ax.collections[0].get_segments()) == 9
    if has_coordinates:
        assert dots.get_offsets()[-1].tolist() == [2, 0]  # bus 6, on its single line
        assert set(NAMES[1:]) <= {text.get_text() for text in ax.texts}
    pd.testing.assert_frame_equal(net.bus, before)
    with pytest.raises(wa.InputError, match="Give the net that was run"):
        wa.plot.bus_risk(rbts(), result, ax=ax)


@pytest.mark.parametrize("plot", ["years", "events", "risk_calendar"])
def test_a_plot_says_that_no_shortfall_was_seen(none_seen, plot, ax):
    getattr(wa.plot, plot)(none_seen, ax=ax)
    assert [text.get_text() for text in ax.texts] == ["No shortfall in 100 years"]


def test_a_plot_makes_its_own_figure_only_if_it_can_draw(exact, none_seen):
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    settings, figures = dict(matplotlib.rcParams), plt.get_fignums()
    for call, message in [
        (lambda: wa.plot.years(exact), "method='sequential'"),
        (lambda: wa.plot.event(none_seen), "no event"),
        (lambda: wa.plot.bus_risk(rbts(), exact), "network='dc'"),
        (lambda: wa.plot.convergence(exact, index="lole"), "Did you mean 'lole_h'"),
        (lambda: wa.plot.outage_table(exact), "must be a CapacityTable"),
        (lambda: wa.plot.sweep(exact.to_frame()), "what sweep returned"),
    ]:
        with pytest.raises(wa.InputError, match=message):
            call()
    assert plt.get_fignums() == figures
    ax = wa.plot.convergence(exact)
    plt.close(ax.figure)
    assert ax.lines[0].get_ydata()[0] == pytest.approx(1.09156, rel=1e-5)
    assert dict(matplotlib.rcParams) == settings


def test_a_title_says_exact_only_of_an_exact_result(exact, ax):
    assert wa.plot.convergence(exact, ax=ax).get_title() == "1.09156 h/yr\nExact"
    rounded = copy.copy(exact)
    rounded.notes = (not_exact("it was rounded."),)
    assert "\nNot exact" in wa.plot.convergence(rounded, ax=ax).get_title()


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_legend_covers_no_error_bar(layout):
    frame = pd.DataFrame({"bus": [1, 2, 3] * 2, "model": list("aaabbb"), "lole_h": 5.0})
    ax = wa.plot.sweep(frame.assign(lole_h_stderr=1.0), ax=Figure(layout=layout).subplots())
    ax.figure.draw_without_rendering()
    (_, low), (_, high) = ax.transData.transform([(0, 5 - 1.96), (0, 5 + 1.96)])
    box = ax.get_legend().get_window_extent()
    assert box.y0 > high or 0 <= box.y0 < box.y1 < low


def test_a_class_has_its_usual_colour_whatever_else_is_drawn():
    looks = style.class_looks(["Solar PV", "Offshore wind", "Onshore wind", "Mystery"])
    red, green, blue = to_rgb(looks["Solar PV"]["facecolor"])
    assert min(red, green) > 2 * blue
    assert np.argmax(to_rgb(looks["Onshore wind"]["facecolor"])) == 2
    assert looks["Onshore wind"] != looks["Offshore wind"]
    for name, look in looks.items():
        assert style.class_looks([name])[name]["facecolor"] == look["facecolor"]


def test_the_smallest_of_many_classes_are_drawn_as_one():
    mw = pd.DataFrame({f"class {k}": [k, 2 * k] for k in range(14, 0, -1)})
    shown = style.largest_classes(mw)
    assert list(shown) == ["all others", *mw.columns[:11]]
    assert shown["all others"].tolist() == [6, 12]


def test_a_band_and_its_line_share_an_entry_of_the_legend(simulated, ax):
    wa.plot.convergence(simulated, ax=ax)
    assert legend(ax) == ["Estimate, 95% interval", "Final estimate"]

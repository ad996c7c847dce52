import numpy as np
import pandas as pd
import pytest
from wind.many_sites import speeds

import wind_adequacy as wa
from test_systems import rbts
from wind_adequacy.wind import Arma, Measured

# Eight calm hours, four at 0.3 and twelve at full power.
DAY = np.repeat([0, 0.3, 1], [8, 4, 12])


class Daily:
    """A user's model, which repeats one day."""

    sites = ("site",)

    def __init__(self, day=DAY):
        self.day = day

    def sample(self, years, *, seed=0, first_year=0):
        return np.tile(self.day, (years, 365))[..., None]


def hourly(values, start="2001"):
    return pd.DataFrame(values, pd.date_range(start, periods=len(values), freq="h"))


def noise(years, sites=1):
    return hourly(np.random.default_rng(0).random((years * 8760, sites)))


def test_statistics_of_a_record_worked_by_hand():
    table = wa.validate(hourly(np.tile(DAY, 365)), Daily(), years=2)
    expected = {
        "mean_pu": 0.55,
        "std_pu": DAY.std(),
        "calm_share": 1 / 3,
        "autocorrelation_24_h": 1,
        "calm_spell_mean_h": 8,
        "calm_spells_6_h_per_year": 365,
        "calm_spells_24_h_per_year": 0,
        "lolh_h_at_0.25_pu": 8 * 365,
        "served_h_at_0.5_pu": 12 * 365,
        "lole_d_at_0.25_pu": 365,
        "lolp_at_0.5_pu": 0.5,
        "lolh_mape_percent": 0,
        # The load is the least, 0.01. The store just covers the calm, and is full again by noon.
        "lull_share_1_h": 1 / 3,
        "lull_share_24_h": 0,
        "unserved_share_with_store": 0,
    }
    assert list(table) == ["record", "record_stderr", "Daily"]
    for column in ("record", "Daily"):
        assert table.loc[list(expected), column].to_dict() == pytest.approx(expected)
    lag_one = np.corrcoef(DAY, np.roll(DAY, 1))[0, 1]
    assert table.record["autocorrelation_1_h"] == pytest.approx(lag_one, abs=1e-3)


def test_ramps_lulls_and_the_store_of_the_fleet_and_each_site_worked_by_hand():
    # In ten days the first site has 20 hours at 0.1 and 40 at 0.4, which is then its load.
    days = np.repeat([1, 0.4, 0.1, 1], [100, 40, 20, 80])
    record = hourly(np.tile(np.c_[days, np.ones(240)], (36, 1)))
    table = wa.validate(record, Measured(record), years=1).record
    expected = {
        "ramp_mean_pu_site_0": (0.6 + 0.3 + 0.9) / 240,
        "ramp_mean_pu": 0.9 / 240,
        "lull_share_1_h_site_0": 20 / 240,
        # 20 spans end in the lull. After it, each hour at 1 makes up for two at 0.1.
        "lull_share_6_h_site_0": (20 + 1) / 240,
        "lull_share_24_h": (20 + 7) / 240,
        "unserved_share_with_store_site_0": (20 * 0.3 - 8 * 0.4) / (240 * 0.4),
        "unserved_share_with_store": 0,
        "lull_share_1_h_site_1": 0,
    }
    assert table[list(expected)].to_dict() == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
def test_the_verdict_ends_with_the_model_that_keeps_the_lulls():
    record = wa.wind.PowerCurve.quadratic(3, 12, 25)(speeds(2))
    # The same hours in another order within each month: only their persistence is lost.
    order = np.random.default_rng(0).permuted(np.arange(len(record)).reshape(24, -1), axis=1)
    models = {"shuffled": Measured(hourly(record.to_numpy()[order.ravel()]))}
    verdict = wa.validate(record, models, years=2).attrs["verdict"]
    assert "shuffled is off" in verdict
    assert "use Resampled" in verdict
    assert "autocorrelation at 1 h" in verdict
    assert "_" not in verdict
    models["blocks"] = wa.wind.Resampled
    table = wa.validate(record, models, net=rbts(), capacity_mw=20, years=10, rel_error=0.05)
    assert "For this record, use blocks: it is nearest" in table.attrs["verdict"]
    net = rbts()
    wa.create_wind_farm(net, 1, 20, Measured(record["site 1"]), name="farm")
    assert table.record["net_elcc_mw_site_1"] == pytest.approx(
        wa.capacity_credit(net, "farm").value
    )


def test_percentage_errors_are_over_the_papers_demands():
    table = wa.validate(hourly(np.tile(DAY, 365)), Daily(np.repeat([0, 1], [6, 18])), years=1)
    # Three of the demands are under 0.3. The record is short for 8 hours a day there, else for 12.
    assert table.Daily["lolh_mape_percent"] == pytest.approx((3 * 25 + 13 * 50) / 16)
    assert table.Daily["served_mape_percent"] == pytest.approx((3 * 12.5 + 7 * 50) / 10)


def test_a_model_is_judged_on_the_records_own_season_and_gaps():
    year = np.linspace(0, 1, 8760)

    class Ramp(Daily):
        def sample(self, years, *, seed=0, first_year=0):
            return np.tile(year, (years, 1))[..., None]

    record = hourly(np.tile(year, 2))["2001-10-03 05:00":"2002-02-11"].copy()
    record["2001-11-05":"2001-12-09"] = np.nan
    table = wa.validate(record, Ramp(), years=2).drop("yearly_mean_std_pu")
    assert table.record["mean_pu"] == pytest.approx(record[0].mean())
    table = table[~table.index.str.contains("_ci_")]  # a model has its own intervals
    np.testing.assert_allclose(table.Ramp, table.record, atol=1e-9)


def test_correlations_and_yearly_spread_are_those_of_pandas():
    record = noise(3, 3).cumsum(axis=1) / [1, 2, 3]
    table = wa.validate(record, {"reversed": Measured(record[[2, 1, 0]])}, years=3)
    assert table.record["site_correlation_0_2"] == pytest.approx(record.corr().loc[0, 2])
    spread = record.mean(axis=1).resample("YS").mean().std()
    assert table.record["yearly_mean_std_pu"] == pytest.approx(spread)
    table = table[~table.index.str.contains("_ci_")]  # a model has its own intervals
    np.testing.assert_allclose(table["reversed"], table.record, atol=1e-9)


def test_the_records_error_is_that_of_its_yearly_means():
    record = noise(6)
    record.index = pd.date_range("2001", "2007", freq="h", inclusive="left").drop(
        pd.date_range("2004-02-29", periods=24, freq="h")
    )
    table = wa.validate(record, Daily(), years=1)
    assert table.record_stderr["mean_pu"] == pytest.approx(record[0].resample("YS").mean().sem())


@pytest.mark.parametrize(("hold_out", "held"), [(1, 2003), ([2002], 2002)])
def test_held_out_years_are_compared_with_and_never_fitted_on(hold_out, held):
    record, seen = noise(3), []

    def fit(series, curve):
        seen.extend(series.dropna().index.year.unique())
        return Daily()

    table = wa.validate(record, fit, hold_out=hold_out, years=1)
    assert {2001, 2002, 2003} - set(seen) == {held}
    assert table.record["mean_pu"] == pytest.approx(record.loc[str(held), 0].mean())


def test_net_indices_are_those_of_run_adequacy_and_the_net_is_untouched():
    record, net = noise(2), rbts()
    before = net.sgen.copy()
    table = wa.validate(record, [Arma, Daily()], net=net, capacity_mw=20, years=2)
    pd.testing.assert_frame_equal(net.sgen, before)
    wa.create_wind_farm(net, net.bus.index[0], 20, Measured(record))
    result = wa.run_adequacy(net)
    for name in ("lole_h", "eens_mwh", "lolf", "lold_h"):
        row, expected = table.loc[f"net_{name}"], getattr(result, name)
        assert row.record == pytest.approx(expected.value)
        assert row.record_stderr == pytest.approx(expected.record_stderr)
    credit = wa.capacity_credit(net, net.sgen.name.iloc[-1])
    assert table.loc["net_elcc_mw"].tolist()[:2] == pytest.approx(
        [credit.value, credit.record_stderr]
    )
    assert table.Arma["net_lole_h"] != table.Daily["net_lole_h"]


def test_a_single_year_has_about_the_error_that_many_such_years_show():
    record = wa.wind.PowerCurve.quadratic(3, 12, 25)(speeds(1, 16))
    options = {"net": rbts(), "capacity_mw": 40, "years": 1, "rel_error": 0.03}
    one, many = (wa.validate(part, Daily(), **options) for part in (record[:8760], record))
    ratio = (one.record_stderr / many.record_stderr)["net_elcc_mw"]
    assert 4 / 2 < ratio < 4 * 2  # the root of 16 years; each error is itself rough


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ([], {}, "one model or more"),
        ({"record": Daily()}, {}, "labels"),
        ("arma", {}, "not a wind model"),
        (lambda series: None, {}, "returned is not a wind model"),
        (Daily(DAY * 50), {}, "per unit"),
        (Daily(DAY[:12]), {}, "shape"),
        (wa.wind.swift_current(sites=2), {}, "names of the model's sites"),
        (Daily(), {"hold_out": 1}, "fitted already"),
        (Arma, {"hold_out": 2002}, "calendar years as a list"),
        (Arma, {"hold_out": [1999]}, "1999, not in the record"),
        (Daily(), {"demands_pu": [500]}, "demands_pu"),
        (Daily(), {"capacity_mw": 10}, "Give net="),
    ],
)
def test_bad_input_is_named(models, options, message):
    with pytest.raises(wa.InputError, match=message):
        wa.validate(noise(2), models, years=1, **options)


@pytest.mark.parametrize(
    ("use", "message"),
    [(lambda day: wa.validate(day, Arma), "has 0 hours"), (wa.wind.Resampled.fit, "0 whole days")],
)
def test_a_record_of_a_leap_day_alone_is_refused(use, message):
    with pytest.raises(wa.InputError, match=message):
        use(pd.Series(0.5, pd.date_range("2020-02-29", periods=24, freq="h")))

import numpy as np
import pandas as pd
import pytest

from wind_adequacy import InputError
from wind_adequacy.wind import PowerCurve
from wind_adequacy.wind.record import check_record

CURVE = PowerCurve.quadratic(4, 13, 25)


def series(values, start="2020", step="h", **options):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, **options), float)


def test_missing_rows_become_gaps_and_standby_draw_is_clipped():
    record = check_record(series([-0.01, 0.5, 0.2, 0.3, 1.02]).iloc[[4, 0, 1, 2]], None)
    assert record.sites == ("site",)
    np.testing.assert_array_equal(record.frame["site"], [0, 0.5, 0.2, np.nan, 1])


def test_the_curve_comes_before_the_hourly_mean():
    record = check_record(series([0, 14, 0, 14, 14, np.nan, 14, 14], step="15min"), CURVE)
    assert record.steps_per_hour == 4
    assert record.hourly_power()["site"].tolist() == [0.5, 1]


def test_hours_are_those_of_standard_time_in_a_year_of_365_days():
    summer = series([0, 1], "2020-07-01 13:00", tz="Europe/Paris")
    assert check_record(summer, None).calendar_hour[0] == 181 * 24 + 12


@pytest.mark.parametrize(
    ("record", "curve", "message"),
    [
        (np.ones(9), None, "DatetimeIndex"),
        (series([]), None, "empty"),
        (series([0, 1]).to_frame("a").assign(b=np.nan), None, "Site 'b' .* is empty"),
        (series([0, 2050]), None, "2050 at 2020-01-01 01:00:00.*Divide power by the rating"),
        (series([5, -999]), CURVE, "missing values"),
        (series([0.1, 0.9]), CURVE, "Leave out the curve"),
        (series([5, 9]), "E-82", "must be a wind.PowerCurve"),
        (series([0, 1], step="D"), None, "step"),
        (pd.concat([series([0, 1])] * 2, axis=1, keys=["a", "a"]), None, "distinct"),
    ],
)
def test_bad_records_are_named(record, curve, message):
    with pytest.raises(InputError, match=message):
        check_record(record, curve)

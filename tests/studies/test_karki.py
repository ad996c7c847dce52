"""Karki, Dhungana and Billinton's method, from the ARMA model to LOLE on RTS-79."""

import numpy as np
import pytest

import wind_adequacy as wa
from test_systems import ieee_rts

# LOLE in h/yr at 5, 10, 15 and 20% penetration, by correlation. Computed with separate code from
# the same hourly means. The paper does not print its own, so its Table 1 is no reference.
REFERENCE_H = {0: [8.28, 7.27, 6.41, 5.68], 1: [8.29, 7.39, 6.67, 6.06]}


@pytest.fixture(scope="module")
def tables():
    # 1000 years leave a standard error near 0.08% in LOLE, so 1% is twelve of them.
    return {
        correlation: wa.wind.StateTable.from_model(
            wa.wind.swift_current(sites=2, correlation=correlation),
            years=1000,
            classes=27,
            levels="midpoint",
        )
        for correlation in REFERENCE_H
    }


def lole_h(table, penetration):
    net = ieee_rts()
    wa.create_wind_farm(net, 1, 3405 * penetration / (1 - penetration), table)
    return wa.run_adequacy(net).lole_h.value


@pytest.mark.parametrize("correlation", REFERENCE_H)
def test_table_1_is_within_one_percent_of_separate_code(tables, correlation):
    found = [lole_h(tables[correlation], share) for share in (0.05, 0.10, 0.15, 0.20)]
    np.testing.assert_allclose(found, REFERENCE_H[correlation], rtol=0.01)


def test_reduction_costs_more_with_more_wind_and_less_correlation(tables):
    def error_h(correlation, penetration):
        table = tables[correlation]
        return lole_h(table.reduce(5), penetration) - lole_h(table, penetration)

    assert 0 < error_h(0, 0.10) < error_h(1, 0.20) < error_h(0, 0.20)

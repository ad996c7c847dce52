"""Write a series in a random form, and read it back."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import wind_adequacy as wa

UNITS = {
    "speed": {"m/s": 1, "km/h": 3.6, "knots": 3600 / 1852, "mph": 1 / 0.44704, "0.1 m/s": 10},
    "power": {"MW": 1, "kW": 1000, "GW": 0.001},
}
TIMES = [
    {"time": "%Y-%m-%d %H:%M"},
    {"Timestamp": "%Y-%m-%dT%H:%M:%S%z"},
    {"DATUM": "%d.%m.%Y", "UHRZEIT": "%H:%M"},
    {"date": "%m/%d/%Y %I:%M %p"},
    {"date": "%d-%b-%y %H:%M"},
    {"stamp": "%Y%m%d%H%M"},
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
]


def written_rows(truth, pick, quantity, decimal):
    unit, times = pick(list(UNITS[quantity])), pick(TIMES)
    gap, style = pick(["", "N/A", "-999", "n/e", "-"]), pick([".6f", ",.6f"])
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    stamps = list(zip(*(truth.index.strftime(form) for form in times.values()), strict=True))
    cells = (truth * UNITS[quantity][unit]).map(
        lambda value: gap if np.isnan(value) else format(value, style).translate(marks)
    )
    if pick([True, False]):
        names = [quantity]
        top = [*times, "site"]
        body = [[*t, site, c] for site in cells for t, c in zip(stamps, cells[site], strict=True)]
    else:
        names, top = list(truth), list(times)
        body = [[*time, *row] for time, row in zip(stamps, cells.to_numpy(), strict=True)]
    head = pick(
        [
            [[*top, *(f"{name} ({unit})" for name in names)]],
            [["Export of 2 sites"], [], [*top, *names], [""] * len(top) + [unit] * len(names)],
            [[f"# All values in {unit}"], [*top, *names]],
        ]
    )
    return head + body[:: pick([1, -1])]


@pytest.mark.parametrize("seed", range(120))
def test_a_series_in_a_random_form_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    zone = pick(["Europe/Berlin", "America/Chicago", "Australia/Adelaide", "UTC"])
    start = pick(["2021-03-13", "2021-03-27", "2021-10-30", "2021-11-06", "2020-02-28"])
    step = pick(["h", "30min", "10min"])
    index = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=2), freq=step, tz=zone)
    values = rng.uniform(0, 25, (len(index), 2)).round(2)
    values[1:-1][rng.random((len(index) - 2, 2)) < 0.05] = np.nan
    truth = pd.DataFrame(values, index, ["Höhe", "Île"])
    quantity, separator = pick(list(UNITS)), pick([",", ";", "\t"])
    rows = written_rows(truth, pick, quantity, "." if separator == "," else pick(".,"))
    path = tmp_path / "series"
    if seed % 10:
        text = io.StringIO()
        quoting = pick([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
        data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        path.write_bytes(pick([bytes, gzip.compress])(data))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    frame = wa.read_series(path, quantity, tz=zone)
    assert list(frame.index) == list(index)
    assert list(frame) == list(truth)
    np.testing.assert_allclose(frame, truth, atol=1e-3)

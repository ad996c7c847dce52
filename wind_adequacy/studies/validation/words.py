"""The rows of a table of validation in plain words."""

import re

from wind_adequacy.results.labels import column_heading

_NUMBER = re.compile(r"(?<=_)\d[\d.e-]*")
# By a row's name with N for each number in it.
_WORDS = {
    "mean_pu": "mean output (pu)",
    "std_pu": "standard deviation (pu)",
    "yearly_mean_std_pu": "standard deviation of the yearly mean (pu)",
    "high_load_mean_pu": "mean output at the highest loads (pu)",
    "ramp_mean_pu": "mean hourly ramp (pu)",
    "autocorrelation_N_h": "autocorrelation at {} h",
    "site_correlation": "mean correlation between sites",
    "site_correlation_N_N": "correlation of sites {} and {}",
    "calm_share": "share of calm hours",
    "calm_spell_mean_h": "mean length of a calm (h)",
    "calm_spells_N_h_per_year": "calms of {} h or more in a year",
    "lull_share_N_h": "share of {} h spans in a lull",
    "unserved_share_with_store": "share of energy unserved with a store",
    "lolh_h_at_N_pu": "hours a year below {} pu",
    "lole_d_at_N_pu": "days a year below {} pu",
    "served_h_at_N_pu": "hours a year that cover {} pu",
    "lolp_at_N_pu": "share of hours below {} pu",
    "lolh_mape_percent": "mean error of the hours below a demand (%)",
    "lole_mape_percent": "mean error of the days below a demand (%)",
    "served_mape_percent": "mean error of the hours that cover a demand (%)",
    "net_elcc_mw": "ELCC on the system (MW)",
}


def in_words(row: str) -> str:
    if end := re.search("_ci_(low|high)", row):
        return f"{in_words(row.replace(end[0], ''))}, {end[1]} end of the 95% interval"
    if site := re.search(r"_site_(\d+)$", row):
        return f"{in_words(row.removesuffix(site[0]))} at site {site[1]}"
    if words := _WORDS.get(_NUMBER.sub("N", row)):
        return words.format(*_NUMBER.findall(row))
    return f"the system's {column_heading(row[4:])}" if row.startswith("net_") else row

"""The report's section on why load is lost."""

from wind_adequacy.plot import shortfall
from wind_adequacy.report.figures import picture
from wind_adequacy.report.tables import Section, Table
from wind_adequacy.results.explanation import Explanation

_INCHES = (5.0, 5.6)
_REMARKS = {
    "What each": "As shares of capacity. Stores and demand response show what they gave when load "
    "was lost, against their power in service.",
    "EENS": "“Capacity” would go unserved even if the network had no limits and stores never ran "
    "out. “Network” is what its limits add. “Energy” is the rest.",
    "The days": "The risk of that day in a year with its weather. Load and wind are the means over "
    "its loss-of-load hours.",
    "How often": "An event is an unbroken series of loss-of-load hours.",
    "The worst": "The outages are those of the deepest hour, and the charge is that at the start.",
}


def section(why: Explanation, *, with_sentences: bool) -> Section:
    options = (why.result._setup or {}).get("options", {})
    tables = [
        Table(*table, next((v for k, v in _REMARKS.items() if table[0].startswith(k)), ""))
        for table in why._cells()
    ]
    pictures = [
        picture(
            f"{caption}, between the dotted lines."
            + f" Out in its deepest hour: {why.events['units_out'][row]}."
            * bool(why.events["units_out"][row]),
            shortfall.event,
            why,
            row,
            inches=_INCHES,
        )
        for row, caption in ((len(why.events) - 1, "A typical event"), (0, "The worst event"))
        if len(why.events)
    ]
    sentences = why.sentences() * with_sentences
    text = [" ".join(sentences[:3]), " ".join(sentences[3:])]
    year = f" in {options['study_year']}" if "study_year" in options else ""
    remark = f"The figures here are of one run: {why._summary().basis.rstrip('.')}."
    return Section(
        f"Why load is lost{year}", tables, pictures, text=[*filter(None, text)], remark=remark
    )

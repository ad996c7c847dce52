"""An EnergyPlus weather file, rewritten line for line as a table with headings."""

_HEADER_LINES = 8
_FIELDS = {0: "year", 1: "month", 2: "day", 3: "hour ending"}
_FIELDS |= {6: "temperature (°C)", 21: "wind speed (m/s)"}


def without_epw(data: bytes) -> bytes:
    """Any other UTF-8 text is kept. An EPW file's hours run from 1 to 24, in standard time."""
    if not (data.startswith(b"LOCATION,") and b"\nDATA PERIODS," in data[:100_000]):
        return data
    rows = [line.split(",") for line in data.decode().split("\n")]
    body = (",".join(row[at] for at in _FIELDS if at < len(row)) for row in rows[_HEADER_LINES:])
    zone = f"# Time zone: {''.join(rows[0][8:9]).strip()}" + "\n" * (_HEADER_LINES - 2)
    return "\n".join([zone, ",".join(_FIELDS.values()), *body]).encode()

"""From a file's column headings to channel names and units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from edge.wire import MAX_NAME_LENGTH

TIME_HEADING = re.compile(
    r"(?<![a-z])(date|time|datum|zeit|uhrzeit|fecha|hora|heure|temps|tijd|elapsed|epoch|unix|(ts|t|utc)(?![a-z]))"
    r"|stamp",
    re.IGNORECASE,
)
_TEMPERATURE = r"[°º]\s?[CF]|deg\.?\s?[CF]|celsius|fahrenheit"
_UNIT = re.compile(
    rf"{_TEMPERATURE}|[µμumck]?m|in|inch(es)?|mils?|ft|[mk]?V|volts?|mV/V|mA|k?Hz|digits?|[CFK%°-]|deg|[kM]?N|kips?"
    r"|[hkM]?Pa|m?bar|[pk]si|[µμu](m/m|e|ε|strain)|microstrain|ohms?|%\s?RH|mm/\w+|m?s|secs?|seconds?|min|minutes?"
    r"|h|hrs?|hours?|d|days?|TS|RN|Smp|Avg|Max|Tot|Std|units?|UTC|[ymdhs]{1,4}([-/.: ][ymdhs]{1,4})+",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_HOBO_SERIALS = re.compile(r" \((?:LGR S/N: \w+|SEN S/N: (\w+)|LBL: ([^()]*)|, )+\)$")
_CATMAN_SLOT = re.compile(r" CH=\d+$")


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(text) is not None


def is_unit_row(cells: Sequence[str]) -> bool:
    """True for a row of units, or of Campbell's processing codes, under the headings."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    units = [cell for cell in filled if is_unit(cell) or _BRACKETED.fullmatch(cell)]
    return len(units) * 2 > len(filled)


def unit_of(heading: str, unit_cell: str) -> str:
    """The unit in the row of units, or else at the end of the heading. Empty where there is none."""
    if unit_cell:
        match = _BRACKETED.fullmatch(unit_cell)
        return (match[1] or match[2] or "").strip() if match else unit_cell
    match = re.search(r"(?:\(([^()]*)\)|\[([^\[\]]*)\]|, ([^,]+))$", _HOBO_SERIALS.sub("", heading[:400]))
    unit = (match[1] or match[2] or match[3] or "").strip() if match else ""
    return unit if match and (match[2] or is_unit(unit)) else ""


def channel_names(headings: Sequence[str], units: Sequence[str]) -> list[str]:
    """A distinct, valid name for every column.

    A unit in a heading stays in the name: an export in other units must not land in the same channel.
    """
    full = [_clean(heading) for heading in headings]
    short = [_HOBO_SERIALS.sub(_label, _CATMAN_SLOT.sub("", name)) for name in full]
    counts = Counter(short)
    names: list[str] = []
    for index, name in enumerate(short):
        if counts[name] > 1:
            name = _HOBO_SERIALS.sub(r" \1", full[index]).strip()
        if not name and index and short[index - 1] and re.fullmatch(_TEMPERATURE, units[index], re.IGNORECASE):
            # The thermistor of the vibrating-wire gauge to its left.
            name = f"{names[-1]} temperature"
        name = name[: MAX_NAME_LENGTH - 20].strip() or f"column_{index + 1}"
        base, number = name, index
        while name in names:
            number += 1
            name = f"{base}_{number}"
        names.append(name)
    return names


def _label(serials: re.Match[str]) -> str:
    return f" {serials[2].strip()}".rstrip() if serials[2] else ""


def _clean(heading: str) -> str:
    text = unicodedata.normalize("NFC", heading[:400]).replace("\\", "/").replace("\u200b", "")
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())

"""The ways in which people write units of measurement."""

import re
import unicodedata

# A metric symbol with an optional prefix, such as kg or mmol.
_METRIC_SYMBOL = r"[kcmµμunpdhMG]?(?:m|g|s|l|L|mol|M|Hz|Pa|V|A|W|Wh|J|N|bar|B|U|IU|cal)"
# The symbols of ratios, temperatures, times, imperial units, currencies and counts.
_OTHER_SYMBOL = (
    r"%|‰|°\s?[CFK]?|deg\w*|K|C|F|min|h|hrs?|d|yrs?|secs?|in|ft|yd|mi|lbs?|oz|t|ha|mmHg|pp[mbt]|[br]pm|psi|dB|"
    r"mph|[$€£¥]|USD|EUR|GBP|1|counts?|cells|a\.u\.|NTU|PSU|[кмс]?[мгл]"
)
# A unit that is spelt out. Weights, lengths and volumes may be in any case.
_UNIT_WORD = (
    r"percent|(?:second|minute|hour|day|week|month|year|point|pixel|pound)s?|"
    r"(?i:(?:kilo|[cz]enti|milli|micro)?(?:gramm?e?|metre|meter|litre|liter)s?|inch(?:es)?|feet)"
)
# One unit with an optional power, such as m², m^2 or s-1.
_FACTOR = rf"(?:{_METRIC_SYMBOL}|{_OTHER_SYMBOL}|{_UNIT_WORD})(?:\^?-?[123²³])?"
# A product or quotient of units, such as mg/L or kg m-2.
_PRODUCT = rf"{_FACTOR}(?:\s?[/·*. ]\s?{_FACTOR})*"
# A cell in a row of units: a known unit, or anything in brackets.
UNITS = re.compile(rf"[(\[].*[)\]]|{_PRODUCT}")
# A cell such as "3.5 cm". Percent and currency signs are left to numbers.py.
NUMBER_AND_UNIT = re.compile(
    rf"\s*(?P<number>[-+−]?[\d.,]*\d)(?P<space>\s?)(?![\d%‰$€£¥])(?P<unit>{_PRODUCT})\s*"
)
# A name that ends with a unit in brackets, such as "mass (kg)".
# A name such as "score (A)" or "trial (1)" more likely numbers a column than gives its unit.
UNIT_IN_NAME = re.compile(rf".*[(\[](?![1AB][)\]])(?P<unit>{_PRODUCT})[)\]]")

# This maps each usual symbol to its other spellings, in lower case and without a plural s.
_SPELLINGS = {
    "g": "gram|gramm|gramme",
    "m": "metre|meter",
    "l": "l|litre|liter",
    "ml": "ml",
    "s": "sec|second",
    "min": "minute",
    "h": "hr|hour",
    "d": "day",
    "week": "week",
    "month": "month",
    "yr": "yr|year",
    "in": "inch|inche",
    "ft": "feet",
    "lb": "lb|pound",
    "°C": "c|degc",
    "°F": "f|degf",
    "%": "percent",
    "€": "eur",
    "£": "gbp",
    "$": r"usd|us\$",
}
_PREFIXES = {"": "", "kilo": "k", "centi": "c", "zenti": "c", "milli": "m", "micro": "μ"}


def usual_symbol(unit: str) -> str:
    """Return one spelling for all the ways to write a unit, such as kg for "kilograms"."""
    unit = unicodedata.normalize("NFKC", unit).replace(" ", "").replace("^", "")
    for word, prefix in _PREFIXES.items():
        for symbol, spellings in _SPELLINGS.items():
            if re.fullmatch(rf"{word}(?:{spellings})s?", unit, re.IGNORECASE):
                return prefix + symbol
    return unit

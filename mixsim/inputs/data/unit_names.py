"""How people write units of measurement."""

import re
import unicodedata

_UNIT = (
    r"[kcmµμunpdhMG]?(?:m|g|s|l|L|mol|M|Hz|Pa|V|A|W|Wh|J|N|bar|B|U|IU|cal)|%|‰|°\s?[CFK]?|deg\w*|K|C|F|min|h|hrs?|d|"
    r"yrs?|secs?|in|ft|yd|mi|lbs?|oz|t|ha|mmHg|pp[mbt]|[br]pm|psi|dB|mph|[$€£¥]|USD|EUR|GBP|1|counts?|cells|"
    r"a\.u\.|NTU|PSU|[кмс]?[мгл]|percent|(?:second|minute|hour|day|week|month|year|point|pixel|pound)s?|"
    r"(?i:(?:kilo|[cz]enti|milli|micro)?(?:gramm?e?|metre|meter|litre|liter)s?|inch(?:es)?|feet)"
)
_POWER = r"(?:\^?-?[123²³])?"
_PRODUCT = rf"(?:{_UNIT}){_POWER}(?:\s?[/·*. ]\s?(?:{_UNIT}){_POWER})*"
UNITS = re.compile(rf"[(\[].*[)\]]|{_PRODUCT}")
NUMBER_AND_UNIT = re.compile(rf"\s*([-+−]?[\d.,]*\d)(\s?)(?![\d%‰$€£¥])({_PRODUCT})\s*")
# A name such as "score (A)" or "trial (1)" more likely numbers a column than gives its unit.
UNIT_IN_NAME = re.compile(rf".*[(\[](?![1AB][)\]])({_PRODUCT})[)\]]")

# The usual symbol -> its other spellings, in lower case and without a plural s.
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

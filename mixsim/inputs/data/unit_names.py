"""How people write units of measurement."""

import re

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

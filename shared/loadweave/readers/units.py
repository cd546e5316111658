"""Units: finding them in a heading, and converting them to the three that a scenario uses."""

import re
from typing import NamedTuple

from loadweave.model import Floats
from loadweave.readers.table import StatedUnit, words
from loadweave.series_files import Quantity, Unit


class Conversion(NamedTuple):
    quantity: Quantity
    divisor: float = 1.0
    zero: float = 0.0
    is_energy: bool = False

    def apply(self, values: Floats, hours: Floats) -> Floats:
        return (values - self.zero) / self.divisor / (hours if self.is_energy else 1.0)


UNITS: dict[Unit, Conversion] = {
    "per_mwh": Conversion("per_kwh", 1000),
    "per_kwh": Conversion("per_kwh"),
    "cents_per_kwh": Conversion("per_kwh", 100),
    "kw": Conversion("kw"),
    "w": Conversion("kw", 1000),
    "mw": Conversion("kw", 0.001),
    "kwh": Conversion("kw", is_energy=True),
    "wh": Conversion("kw", 1000, is_energy=True),
    "mwh": Conversion("kw", 0.001, is_energy=True),
    "c": Conversion("c"),
    "f": Conversion("c", 1.8, zero=32),
}
QUANTITY_NAMES: dict[Quantity, str] = {"per_kwh": "prices", "kw": "power or energy", "c": "temperatures"}

CURRENCY = r"[$€£¥]|\b(?:eur|euros?|usd|aud|nzd|cad|gbp|chf|sek|nok|dkk|pln|czk|huf|kr)\b"
_CENTS = r"(?:\b(?:c|ct|cts|(?:euro?)?(?:cents?|ct)|p|pence|[öøo]re|rp|rappen|snt|gr|grosz)\b|¢)"
_HINTS: dict[Quantity, str] = {
    "per_kwh": r"price|preis|prix|pris|prijs|precio|prezzo|tarif|\brate\b|\bcost|\bspot|\brrp\b|\blmp\b",
    "c": r"temp",
    "kw": r"load|power|energ|consum|usage|demand|import|export|solar|\bpv|generat|produ|verbrauch|leistung",
}
_PER = rf"(?:(?:/|per|pro) ?|(?:{CURRENCY}|{_HINTS['per_kwh']}).*)"
# Tried in order, on a heading in lower case.
_PATTERNS: list[tuple[str, StatedUnit]] = [
    (r"\b(?:s?m3|m³|ft3|therms?|[mc]cf|gal|gallons?|lit(?:re|er)s?)\b", "other"),
    (r"co2|/ ?m2|\bk?va(?:rh?|h)?\b|\bkwp\b|%", "other"),
    (rf"{_CENTS}[^/]{{0,20}}(?:/|per|pro) ?kwh|{_CENTS} kwh|kwh\W+{_CENTS}", "cents_per_kwh"),
    (rf"{_PER}mwh\b", "per_mwh"),
    (rf"{_PER}kwh\b", "per_kwh"),
    (r"\bkwh ?/ ?h\b|\bkw\b|kilowatts?\b(?!.?hour)", "kw"),
    (r"kwh\b|kilowatt.?hour", "kwh"),
    (r"\bmwh\b", "mwh"),
    (r"\bmw\b", "mw"),
    (r"\bwh\b|watt.?hour", "wh"),
    (r"[(\[]w[)\]]|\bw$|\bwatts?\b", "w"),
    (r"[°º] ?c\b|\bdeg ?c\b|celsius|temp.*\bc\b|^[(\[]?c[)\]]?$", "c"),
    (r"[°º] ?f\b|\bdeg ?f\b|fahrenheit|temp.*\bf\b", "f"),
    (r"[(\[](?:mm|cm|m|km/h|m/s|mph|hpa|°|v|a|hz)[)\]]", "other"),
]
_UNIT_ALONE = re.compile(
    r"(?:[^/]{1,10} ?(?:/|per ) ?)?(?:[km]?(?:wh?|varh?|vah?)|m3|ft3|therms?|[mc]cf|gal|°[cf])", re.IGNORECASE
)
_GAS_WORDS = {"gas", "gaz", "erdgas", "aardgas", "gasverbrauch", "gasverbruik", "gaszähler", "gasmeter"}


def unit_in(heading: str) -> StatedUnit:
    # "PriceEUR" is two words, but "kWh" is one. A tax rate in a price's name is no unit.
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])(?!Wh?\b)|_|\d+ ?%", " ", heading[:200]).casefold().strip()
    text = re.sub(r"(?<=\b[km])[ .-](?=wh?\b)|(?<=w)[ .·-](?=h\b)", "", text)  # "k Wh" is not Wh.
    return next((unit for pattern, unit in _PATTERNS if re.search(pattern, text)), None)


def unit_alone(cell: str) -> StatedUnit:
    """The unit that a cell holds and nothing else, as under a heading such as "Unit"."""
    return unit_in(f"({cell})") if _UNIT_ALONE.fullmatch(cell) else None


def is_gas(name: str) -> bool:
    """Whether a name speaks of gas, which meters also count in kWh, and not of electricity."""
    found = set(words(name))
    return bool(found & _GAS_WORDS) and not re.search("ele[ck]tr|strom", name.casefold())


def quantity_hinted_by(name: str) -> Quantity | None:
    """What a name with no unit seems to hold. Enough to see a rival column, never to convert one."""
    text = " ".join(words(name))
    return next((quantity for quantity, pattern in _HINTS.items() if re.search(pattern, text)), None)

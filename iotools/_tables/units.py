"""Units of money, as titles and headings state them."""

import math
import re

from .._labels import key

_UNIT = re.compile(
    r"\b(million|billion|thousand|millones|mill\.|mio\.)|میلیون|میلیارد|هزار ?ریال|万元|億円|百万",
    re.IGNORECASE,
)
_TIMES = {"ten": 10, "hundred": 100, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_TIMES |= {"ده": 10, "صد": 100, "هزار": 1e3, "میلیون": 1e6, "میلیارد": 1e9, "trillion": 1e12}
_TIMES |= {"تریلیون": 1e12, "10": 10, "toman": 10, "تومان": 10}
_ANY_TIMES = "|".join(_TIMES)
_MONEY = re.compile(rf"\b((({_ANY_TIMES})s? ?(of )?)*)(rials?|tomans?|ریال|تومان)\b")
_CURRENCIES = {
    "rials": r"rials?|tomans?|ریال|تومان|irr",
    "dollars": r"dollars?|دلار|usd",
    "euros": r"euros?|یورو|eur",
    "reais": r"reais|brl",
    "pounds": r"pounds?|gbp",
    "yuan": r"yuan|یوان",
    "yen": r"yen",
}
_SHORT = {
    "همت": "هزار میلیارد تومان",
    "mn|mln": "million",
    "bn|bln": "billion",
    "tn|trn": "trillion",
}
# Not the 100 of a base year, as in "1390=100 billion rials", nor the end of a longer number.
_SHORT |= {rf"(?<![=,.٬])(?<!= )100(?= ?(?:{_ANY_TIMES}))": "hundred"}
_SHORT |= {r"م ?[./-]? ?(?:ریال|تومان)": ""}  # it may stand for million or for billion
_POWERS = ["", "thousand ", "million ", "billion ", "trillion "]


def _spaced(text: str) -> str:
    spaced = " ".join(map(key, re.split(r"[\s\u200c]+", text.replace("$", " usd "))))
    for short, full in _SHORT.items():
        spaced = re.sub(rf"\b(?:{short})\b", full, spaced)
    return re.sub(
        r"\b1(?:[ ,.٬']?000)+\b", lambda x: " ".join(["thousand"] * x[0].count("000")), spaced
    )


def unit_in(title: str) -> str:
    """The clause of a title that names the unit, or nothing."""
    clauses = re.split(r"[():：;（）]|(?i:\bunits?\b|\bin\b)|\b(?:ارقام )?به\b", title)
    found = [x.strip(" .,-") for x in clauses if _UNIT.search(x)]
    return found[0] if found and len(found[0]) <= 35 else rials_in(title)[0]


def rials_in(text: str) -> tuple[str, float]:
    """The unit that a text names, such as "million tomans", and how many rials it is; else NaN."""
    if not (found := _MONEY.search(_spaced(text))):
        return "", math.nan
    return found[0], math.prod(_TIMES[word] for word in re.findall(_ANY_TIMES, found[0]))


def size_of(text: str) -> tuple[float, str]:
    """What one of a unit counts, and in which currency: (1e6, "euros"). Tomans count in rials."""
    if (rials := rials_in(text))[0]:
        return rials[1], "rials"
    words = re.findall(r"\w+", _spaced(text))
    times = [_TIMES.get(word.removesuffix("s"), 1) for word in words if not word.isdecimal()]
    named = (name for name, ways in _CURRENCIES.items() for x in words if re.fullmatch(ways, x))
    return math.prod(times), next(named, "")


def readable(unit: str, size: float) -> tuple[float, str, str]:
    """What to divide amounts of about this size by, and the unit then: a power, and a currency."""
    times, currency = size_of(unit)
    whole = abs(size) * times
    if not currency or re.search(r"\d|toman|تومان", unit) or abs(size) < 1e4:
        return 1.0, "", unit
    power = min(int(math.log10(whole / 10) // 3), len(_POWERS) - 1)
    return (
        (1000**power / times, _POWERS[power], currency) if 1000**power > times else (1.0, "", unit)
    )

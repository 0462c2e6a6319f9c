"""What the columns of sites, demand and links may be called."""

import re
from functools import cache, lru_cache

# Words that may follow a heading outside brackets. The reader of the column judges them, with what is in brackets.
_OF_ANGLE = r"deg(rees?|s)?|dec(imal)?|dd|dms|rad(ians?|s)?|north|south|east|west|\b[nsew]\b|wgs|in|º"
_RATE = r"([kmgt]i?|kilo|mega|giga|tera)?[\s-]?(bytes?|bits?|b)(ps|\W*(per )?s(ec(ond)?)?)"
_BEFORE = r".*(\W|(?-i:[a-z](?=[A-Z])))"  # another word, as in gw_lat or siteLat
_PEOPLE = r"population|\bpop(est|max|tot)?(?![a-z])|weight|inhabitants|users|subscribers|customers|residents|households"
_ID = ["id", "(site|station|city) id", "code"]
_SOURCE = "(source|src|from|origin)"
_TARGET = "(target|dst|dest|to|destination)"


def _site(end: str) -> list[str]:
    return [end, f"{end} (site|city|name)", f"{end} (site|node)? (id)?"]


def _satellite(letter: str, digit: int, end: str, bare: str) -> list[str]:
    numbered = f"(sat|satellite|node|end) (id)? ({letter}|{digit}) (id)?"
    named = f"name ({letter}|{digit})"
    return [f"(islgym|row) {letter}", numbered, f"{end} (sat|satellite|node)? (id|name)?", named, bare]


# By the heading that we recommend: its spellings as patterns, the best first, and the words that may follow.
HEADINGS = {
    "name": (
        [
            *("name", "site (name)?", "city (name)?", "(ground)? station (name)?", "gateway (name)?", "place", "town"),
            *("location", "label", "city ascii", "ascii name", "name ascii", "region", "country", *_ID),
        ],
        "",
    ),
    "id": (_ID, ""),
    "latitude_deg": (["latitude", "lat", f"{_BEFORE}lat(itude)?"], _OF_ANGLE),
    "longitude_deg": (["longitude", "lon", "lng", "long", f"{_BEFORE}(longitude|long|lon|lng)"], _OF_ANGLE),
    "weight": (
        [
            *("weights?", "population", "pop", "pop max", "inhabitants", "people", "users"),
            rf"[^(\[]*({_PEOPLE}|einwohner|bev.lkerung|h?abitant|poblaci)[^(\[]*",
        ],
        "",
    ),
    "source": (_site(_SOURCE), ""),
    "target": (_site(_TARGET), ""),
    "mbps": (
        ["demand", "traffic", "rate", "load", rf"(bandwidth|bw|volume|flow|throughput)?(?=\W*(in )?{_RATE})"],
        f"{_RATE}|in",
    ),
    "unit": (["units?"], ""),
    "satellite_a": (_satellite("a", 1, _SOURCE, "a|u|i"), ""),
    "satellite_b": (_satellite("b", 2, _TARGET, "b|v|j"), ""),
    "name_a": (["name a"], ""),
    "name_b": (["name b"], ""),
    "episode": (["episode"], ""),
    "epoch": (["epoch", "(time)? step", "time slot", "snapshot"], ""),
    "made_for": (["made for"], ""),
}
_NO_WEIGHT = re.compile(r"(?i)dens|growth|change|rank|\b(log\d*|ln|per|id|code|name|class|year|date)\b")


@lru_cache(maxsize=1024)
def match(role: str, heading: str) -> tuple[int, str] | None:
    """If a heading fits: its rank, which is 0 for the recommended one, and what follows the spelling."""
    words = heading[:100].replace("_", " ")
    found = _pattern(role).match(words)
    if not found or (role == "weight" and _NO_WEIGHT.search(words)):
        return None
    rest = heading[found.end() : 200]
    if re.findall(r"[^\W_]+", heading.lower()) == role.split("_"):
        return 0, rest
    rank = next(int(name[1:]) for name, text in found.groupdict().items() if text is not None)
    return rank + 100 * bool(re.match(r"[^(\[]*\d", rest)), rest  # "pop_max" comes before "pop_1960"


@cache
def _pattern(role: str) -> re.Pattern[str]:
    spellings, words = HEADINGS[role]
    options = (f"(?P<_{rank}>{spelling})".replace(" ", r"\W?") for rank, spelling in enumerate(spellings, 1))
    return re.compile(rf"(?i)[^\w(\[]*({'|'.join(options)})(?=([^\w(\[]|\d|{words or '(?!)'})*+([(\[].*)?$)", re.DOTALL)

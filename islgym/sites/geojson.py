"""The points of a GeoJSON file (RFC 7946) as the columns of a table."""

import json
import re
from typing import Any

from islgym.sites.angles import LATITUDE, LONGITUDE
from islgym.support import MAX_CELLS, Column, InputError, UnrecognisedError

_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")  # JSON can hold these as escapes.


def point_columns(text: str, max_points: int) -> list[Column]:
    """The coordinates, the id and each property. Numbers stay as they were written."""
    if not re.search(r'"type"\s*:\s*"Feature(Collection)?"', text):
        raise UnrecognisedError("it is JSON, but not GeoJSON with features; give points, or a table as CSV")
    try:
        top = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"cut-off or broken GeoJSON ({error})") from None
    features = top.get("features", [top]) if isinstance(top, dict) else top
    if isinstance(top, dict) and top.get("crs") and not re.search(r"CRS:?84|\b4326", str(top["crs"])):
        raise InputError(f"its crs is {top['crs']!r:.100}: save the points as longitude and latitude in WGS 84")
    if not isinstance(features, list) or not 0 < len(features) <= max_points:
        raise InputError(f"it must have from one feature to the limit of {max_points:,}")
    points = [_point(number, feature) for number, feature in enumerate(features, 1)]
    keys = dict.fromkeys(key for point in points for key in point)
    if len(keys) * len(points) > MAX_CELLS:
        raise InputError(f"its features times their properties are over the limit of {MAX_CELLS:,}")
    numbers = list(range(1, len(points) + 1))
    columns = [Column(key, [_text(point.get(key)) for point in points], numbers, "feature") for key in keys]
    # The geometry says where a point is, whatever its properties say.
    return columns[:2] + [
        one for one in columns[2:] if not LATITUDE.match(one.heading) and not LONGITUDE.match(one.heading)
    ]


def _point(number: int, feature: Any) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [east, north, *_]}}:
            place = {"longitude_deg": east, "latitude_deg": north}
            properties = feature.get("properties")
            own_id = {"id": feature["id"]} if "id" in feature else {}
            return place | own_id | (properties if isinstance(properties, dict) else {}) | place
        case {"geometry": {"type": kind}} if kind != "Point":
            raise InputError(f"feature {number} of this GeoJSON is a {kind!s:.40}, but a site must be a Point")
    raise InputError(f"feature {number} of this GeoJSON has no point with a longitude and a latitude")


def _text(value: object) -> str:
    return "" if value is None else _UNPRINTABLE.sub(" ", str(value)).strip()

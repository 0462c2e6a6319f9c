from datetime import UTC, date, datetime

import pytest
from pydantic import ValidationError

from islgym.scenario.element_options import ElementOptions


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("keep", "Spares, stale", ("stale", "spare")),
        ("keep", ["all"], ("decayed", "stale", "duplicate", "spare")),
        ("keep", "none", ()),
        ("select_name", ["a", "b"], "a,b"),
        ("select_name", 25_544, "25544"),
        ("select_inclination_deg", "53.05", (52.95, 53.15)),
        ("select_altitude_km", 550, (525, 575)),
        ("select_altitude_km", "540..560.5", (540, 560.5)),
        ("select_altitude_km", "[540, 560]", (540, 560)),
        ("start_time", "2026-04-27 12:00 UTC", datetime(2026, 4, 27, 12, tzinfo=UTC)),
        ("start_time", "2026-04-27T14:00:00+02:00", datetime(2026, 4, 27, 12, tzinfo=UTC)),
        ("start_time", date(2026, 4, 27), datetime(2026, 4, 27, tzinfo=UTC)),
    ],
)
def test_values_as_people_type_them_survive_json(name, given, meant):
    options = ElementOptions(**{name: given})
    assert getattr(options, name) == meant
    assert ElementOptions.model_validate_json(options.model_dump_json()) == options


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("keep", "debris", "decayed, stale, duplicate, spare"),
        ("select_altitude_km", "560..540", "low end first"),
        ("select_altitude_km", "high", "such as 540..560"),
        ("select_inclination_deg", "53,05", "low end first"),
        ("select_inclination_deg", "nan", "finite"),
        ("start_time", 2026, "such as 2026-04-27"),
        ("elements", "https://example.org/gp.php", "downloads nothing"),
        ("elements", "", "empty"),
    ],
)
def test_bad_values_say_what_to_give(name, given, message):
    with pytest.raises(ValidationError, match=message):
        ElementOptions(**{name: given})

import pytest

from islgym import InputError


@pytest.fixture
def objects(make):
    """A star of three planes, with one member far below its plane and an object that is given no plane."""
    shell = [*make.walker(3, 4), make.satellite(600, node_deg=120, anomaly_deg=300)]
    planes = ["A"] * 4 + ["B"] * 4 + ["C"] * 5
    named = [
        one | {"OBJECT_NAME": f"Net {p}-{n:02}", "Orbit no.": p}
        for n, (one, p) in enumerate(zip(shell, planes, strict=True))
    ]
    return [*named, make.satellite(anomaly_deg=45, OBJECT_NAME="OTHER") | {"Orbit no.": ""}]


@pytest.mark.parametrize(
    ("encoding", "planes_from"),
    [
        ("csv", "orbit no."),
        ("json", "ORBIT_NO"),
        ("kvn", "Orbit no"),
        ("tle", "net {plane}-*"),
        ("tle", "* {plane}???"),
    ],
)
def test_given_planes_are_taken_as_they_are(load, make, objects, encoding, planes_from):
    constellation = load(getattr(make, encoding)(objects), planes_from=planes_from)
    assert [len(plane.satellites) for plane in constellation.planes] == [4, 4, 5]
    assert [shell.kind for shell in constellation.shells] == ["star"]
    assert [(dropped.name, dropped.reason) for dropped in constellation.dropped] == [("OTHER", "spare")]


def test_an_object_without_a_plane_can_be_kept(load, objects):
    assert load(objects, planes_from="Net {plane}-*", keep="spare").names[-1] == "OTHER"


@pytest.mark.parametrize("planes_from", ["PLANE", r"Net (\w)", "Sat {plane}"])
def test_what_gives_no_object_a_plane_is_refused(load, make, objects, planes_from):
    with pytest.raises(InputError, match=r"gives no object a plane.*column.*pattern.*'Net A-00'"):
        load(make.csv(objects), planes_from=planes_from)


def test_planes_that_are_not_flat_are_refused(load, objects):
    with pytest.raises(InputError, match=r"in one plane with satellites whose orbits are up to 1[12].°"):
        load(objects, planes_from="{plane} *")


def test_a_pattern_that_could_take_long_is_refused(load, objects):
    with pytest.raises(ValueError, match="at most two"):
        load(objects, planes_from="*a*b*{plane}")

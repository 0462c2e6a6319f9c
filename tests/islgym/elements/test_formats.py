import json
import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4 import omm
from sgp4.api import Satrec

from islgym.orbits.elements.element_set import ElementSet, julian_date
from islgym.orbits.elements.formats import read_element_sets
from islgym.support.errors import InputError

EPOCH = "2025-03-01T12:00:00.000000"
FIRST = ElementSet("SAT 1", 1, datetime(2025, 3, 1, 12, tzinfo=UTC), 86.4, 10.5, 0.0001, 0.0, 20.25, 14.5, -1.2345e-5)
EXPECTED = [FIRST, replace(FIRST, name="SAT 2", number=2, anomaly_deg=200.5, bstar=0.0)]


@pytest.fixture
def objects(make):
    return [
        make.satellite(node_deg=10.5, anomaly_deg=20.25, MEAN_MOTION=14.5, BSTAR=-1.2345e-5),
        make.satellite(node_deg=10.5, anomaly_deg=200.5, MEAN_MOTION=14.5),
    ]


def read(text):
    return read_element_sets(text)[1]


@pytest.mark.parametrize("encoding", ["tle", "csv", "json", "xml", "kvn"])
def test_every_format_is_recognised_and_gives_the_same_elements(make, objects, encoding):
    name, sets = read_element_sets(getattr(make, encoding)(objects))
    assert name.lower().endswith(encoding)
    assert sets == EXPECTED


@pytest.mark.parametrize("altitude_km", [550, 20_200])
def test_propagation_equals_that_of_the_library_reading_the_lines_itself(make, altitude_km):
    text = make.tle([make.satellite(altitude_km, 55, 123, 45, BSTAR=3.2e-4, ECCENTRICITY=0.01, ARG_OF_PERICENTER=77)])
    when = julian_date(datetime(2025, 3, 3, 7, 8, 9, tzinfo=UTC))
    expected_km = Satrec.twoline2rv(*text.splitlines()[1:]).sgp4(*when)[1]
    assert read(text)[0].propagator().sgp4(*when)[1] == pytest.approx(expected_km, abs=1e-5)


def test_propagation_equals_that_of_the_library_reading_an_omm_itself(make):
    fields = make.satellite(550, 53, 123, 45, BSTAR=3.2e-4, ECCENTRICITY=0.01, ARG_OF_PERICENTER=77)
    needless = ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT")
    theirs = Satrec()
    omm.initialize(theirs, fields | dict.fromkeys(needless, 0) | {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "2025-001A"})
    when = julian_date(datetime(2025, 3, 3, 7, 8, 9, tzinfo=UTC))
    assert read(make.csv([fields]))[0].propagator().sgp4(*when)[1] == pytest.approx(theirs.sgp4(*when)[1], abs=1e-5)


def semicolons(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


OPM = "<opm><segment><EPOCH>2025-01-01</EPOCH><INCLINATION>3</INCLINATION><REF_FRAME>GCRF</REF_FRAME></segment></opm>"
ORDINARY_FORMS = {
    "zero before names": ("tle", lambda text: text.replace("SAT", "0 SAT")),
    "title": ("tle", lambda text: f"My satellites, 1 March\n\n{text}"),
    "header of counts": ("tle", lambda text: f"1 2\n{text}"),
    "blank lines and padding": ("tle", lambda text: text.replace("\n", "   \n\n  ")),
    "no checksums": ("tle", lambda text: re.sub(r"(?m)^(.{68}).$", r"\1", text)),
    "numbers padded with spaces": ("tle", lambda text: re.sub(r"(?m)^([12]) 0000", r"\1     ", text)),
    "collapsed spaces": ("tle", lambda text: re.sub(" +", " ", text)),
    "no-break spaces": ("tle", lambda text: text.replace(" ", "\xa0")),
    "commented-out set": ("tle", lambda text: "".join(f"# {line}\n" for line in text.splitlines()[:3]) + text),
    "semicolons and decimal commas": ("csv", semicolons),
    "tabs": ("csv", lambda text: text.replace(",", "\t")),
    "lower-case header with spaces": ("csv", lambda text: text.replace("MEAN_MOTION", "Mean motion")),
    "title and empty rows": ("csv", lambda text: f"Elements,,,\n\n{text},,,,,,,,,\n"),
    "other column order": ("csv", lambda text: "\n".join(",".join(x.split(",")[::-1]) for x in text.splitlines())),
    "epoch with a space": ("csv", lambda text: text.replace("T12:00:00.000000", " 12:00:00")),
    "German date": ("csv", lambda text: text.replace("2025-03-01T", "01.03.2025 ")),
    "named month": ("csv", lambda text: text.replace("2025-03-01T", "1 Mar 2025 ")),
    "code fence": ("json", lambda text: f"```json\n{text}\n```"),
    "epoch with Z": ("json", lambda text: text.replace(".000000", "Z")),
    "epoch with an offset": ("json", lambda text: text.replace("12:00:00.000000", "14:00:00+02:00")),
    "numbers as strings": ("json", lambda text: re.sub(r": ([-\d][-\d.e]*)", r': "\1"', text)),
    "wrapped list": ("json", lambda text: f'{{"count": 2, "data": {text}}}'),
    "JSON Lines": ("json", lambda text: "\n".join(map(json.dumps, json.loads(text)))),
    "namespace": ("xml", lambda text: text.replace("<ndm>", '<ndm xmlns="urn:ccsds:schema:ndmxml">')),
    "units": ("kvn", lambda text: text.replace("= 14.5", "= 14.5 [rev/day]")),
    "day of the year": ("kvn", lambda text: text.replace("2025-03-01", "2025-060")),
    "keywords in a comment": ("kvn", lambda text: f"COMMENT has, EPOCH, MEAN_MOTION, INCLINATION, BSTAR\n{text}"),
    "another message in KVN": ("kvn", lambda text: f"CCSDS_OPM_VERS = 2.0\nEPOCH = 2025-01-01\nX = 1\n{text}"),
    "another message in XML": ("xml", lambda text: text.replace("<omm>", f"{OPM}<omm>")),
    "leap second": ("json", lambda text: text.replace("12:00:00.000000", "11:59:60")),
    "comments": ("kvn", lambda text: text.replace("EPOCH", "COMMENT a = b\nCOMMENT a = c\nEPOCH")),
}


@pytest.mark.parametrize(("encoding", "change"), ORDINARY_FORMS.values(), ids=ORDINARY_FORMS)
def test_ordinary_forms_give_the_same_elements(make, objects, encoding, change):
    clean = getattr(make, encoding)(objects)
    assert change(clean) != clean
    assert read(change(clean)) == EXPECTED


def test_a_title_above_sets_without_names_is_no_name(make, objects):
    text = "My satellites\n" + re.sub(r"SAT \d\n", "", make.tle(objects))
    assert read(text) == [replace(one, name="") for one in EXPECTED]


def test_names_may_start_with_a_hash_or_a_digit(make):
    names = ["#1 SAT", "1KUNS-PF", "2021-050D"]
    assert [one.name for one in read(make.tle([make.satellite(OBJECT_NAME=name) for name in names]))] == names


def changed_tle(make, objects, old, new):
    lines = make.tle(objects).replace(old, new).splitlines()
    return "\n".join(make.with_checksum(line) if len(line) == 69 else line for line in lines)


@pytest.mark.parametrize("designator", [" " * 8, "25001  A", "25  1 AB"])
def test_any_designator(make, objects, designator):
    assert read(changed_tle(make, objects, "25001A  ", designator)) == EXPECTED


def test_a_blank_field_does_not_shift_the_next(make):
    text = changed_tle(make, [make.satellite(BSTAR=2.5e-4)], " 00000+0 ", " " * 9)
    assert read(text)[0].bstar == 2.5e-4
    with pytest.raises(InputError):  # Without its columns, nothing shows which field is missing.
        read(re.sub(" +", " ", text))


@pytest.mark.parametrize(("field", "bstar"), [("+0250001", 0.25), (" 02500 1", 0.25), ("-2500000", -0.25)])
def test_an_old_exponent_without_a_sign_is_positive(make, field, bstar):
    name, first, second = make.tle([make.satellite()]).splitlines()
    first = make.with_checksum(f"{first[:44]} 0000000 {field}{first[61:]}")
    assert read("\n".join([name, first, second]))[0].bstar == bstar


def test_negative_catalogue_numbers(make):
    objects = [make.satellite(NORAD_CAT_ID=f"{number:5}") for number in (-1, -1234)]
    assert [one.number for one in read(make.tle(objects))] == [-1, -1234]


def test_the_refusal_of_a_checksum_names_the_way_round_it(make, objects, load):
    text = re.sub(r"(?m)^(.{68}).$", r"\g<1>0", make.tle(objects))
    with pytest.raises(InputError, match="verify_checksums=false"):
        load(text)
    assert [one.elements for one in load(text, verify_checksums="false").satellites] == EXPECTED


TABLES_OF_TLES = {
    "CSV": lambda rows: "Satellite,TLE line 1,TLE line 2\n" + "\n".join(map(",".join, rows)),
    "CSV with a title": lambda rows: "Fleet\n\nname;a;b\n" + "\n".join(map(";".join, rows)),
    "CSV without a header": lambda rows: "\n".join(map("\t".join, rows)),
    "JSON objects": lambda rows: json.dumps([dict(zip(("name", "line1", "line2"), row, strict=True)) for row in rows]),
    "JSON with one text": lambda rows: json.dumps({"all": [{"name": n, "tle": f"{a}\r\n{b}"} for n, a, b in rows]}),
    "JSON by name": lambda rows: json.dumps({name: lines for name, *lines in rows} | {"count": 2}),
    "JSON of nothing but names": lambda rows: json.dumps({name: lines for name, *lines in rows}),
    "JSON lists": json.dumps,
}


@pytest.mark.parametrize("write", TABLES_OF_TLES.values(), ids=TABLES_OF_TLES)
def test_tle_lines_in_a_table(make, objects, write):
    lines = make.tle(objects).splitlines()
    name, sets = read_element_sets(write([lines[:3], lines[3:]]))
    assert name.startswith("TLE in ")
    assert sets == EXPECTED


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("a_km,e,i_deg,raan_deg,argp_deg,anomaly_deg", "7078.135,0.01,90,45,180,88.85410"),
        ("Altitude (km),Ecc,Inc,RAAN,AoP,True anomaly", "700,0.01,90,45,180,90"),
        ("sma_m,e,i [rad],raan_rad,w (rad),M_rad", "7078135,0.01,1.57079633,0.78539816,3.14159265,1.55079666"),
        ("a,e,i,raan,argp,M\n,UTC,m,-,rad,deg,deg,deg", "7 078 135,0.01,1.57079633,45,180,88.85410"),
        ("a_km,e,i_deg,raan,argp,M\n,UTC,km,-,deg,deg,deg,deg", "7078.135,0.01,90,45,180,88.85410"),
        ("a_km,e,i,raan,argp,M", "7.078135E+03,0.01,９０,45,180,88.85410"),
        ("a,e,i,raan,argp,M", "7078.135 km,0.01,90°,45 deg,180,88.85410"),
        ("a,e,i,raan,argp,M", '"7,078.135",0.01,90,45,180,88.85410'),
    ],
)
def test_a_table_of_keplerian_elements(header, row):
    name, (one,) = read_element_sets(f"name,epoch,{header}\nK,2025-03-01,{row}")
    assert (name, one.name) == ("Keplerian CSV", "K")
    angles = one.inclination_deg, one.node_deg, one.perigee_deg, one.anomaly_deg
    assert angles == pytest.approx((90, 45, 180, 88.8541), abs=1e-4)
    assert one.propagator().a * 6378.135 == pytest.approx(7078.135, abs=0.02)


@pytest.mark.parametrize(
    ("row", "message"), [("7078,0,0.9,1,0,6", "may be radians"), ("7078000,0,50,1,0,6", "if it is in metres")]
)
def test_a_table_in_other_units_must_name_them(row, message):
    with pytest.raises(InputError, match=message):
        read("epoch,a,e,i,raan,argp,M" + f"\n2025-03-01,{row}" * 3)


@pytest.mark.parametrize(
    ("encoding", "old", "new"),
    [("kvn", "86.4", "1.5 [rad]"), ("xml", ">86.4", ' units="rad">1.5'), ("json", 'N": 86.4', 'N (rad)": 1.5')],
)
def test_radians_are_converted(make, objects, encoding, old, new):
    assert read(getattr(make, encoding)(objects).replace(old, new))[0].inclination_deg == pytest.approx(85.94367)


def test_a_date_of_decay_may_be_user_defined(make, objects):
    kvn = make.kvn([objects[0] | {"USER_DEFINED_DECAY_DATE": "2025-02-01"}])
    xml = make.xml(objects).replace("</data>", '<USER_DEFINED parameter="DECAY_DATE">2025-02-01</USER_DEFINED></data>')
    assert read(kvn)[0].decay_date == read(xml)[0].decay_date == datetime(2025, 2, 1, tzinfo=UTC)


def test_large_catalogue_numbers(make):
    assert read(make.tle([make.satellite(NORAD_CAT_ID="J0001")]))[0].number == 180_001
    (large,) = read(make.json([make.satellite(NORAD_CAT_ID=799_500_001)]))
    assert large.number == 799_500_001
    assert large.propagator().error == 0


def test_only_the_orbit_is_required(make, objects):
    bare = {key: value for key, value in objects[0].items() if key not in ("OBJECT_NAME", "NORAD_CAT_ID", "BSTAR")}
    assert read(make.csv([bare])) == [replace(FIRST, name="", number=None, bstar=0.0)]


def lines(*order):
    return lambda text: "\n".join(text.splitlines()[row - 1] for row in order)


FAULTS = {
    "wrong checksum": ("tle", lambda text: text.replace("200.5", "201.5"), "line 6 has a wrong checksum"),
    "cut-off line": ("tle", lambda text: text[:-20], "line 6 is cut off"),
    "cut-off revolution number": ("tle", lambda text: text[:-4], "line 6 is cut off"),
    "cut in the number": ("tle", lambda text: text[: text.rindex("1 00002") + 4], "line 5 is cut off"),
    "two satellites": ("tle", lines(1, 2, 6), "line 2 and line 3 belong to two different satellites"),
    "no second line": ("tle", lines(1, 2, 4, 5, 6), "line 2 .* second is missing"),
    "no first line": ("tle", lines(1, 2, 3, 4, 6), "line 5 .* first is missing"),
    "letter for a zero": ("tle", lambda text: text.replace("200.5", "2O0.5"), "line 6 is not a valid line 2"),
    "lost starts": ("tle", lambda text: re.sub(r"(?m)^. 00002", "00002", text), "line 5 holds elements"),
    "cut-off row": ("csv", lambda text: text[:-20], "line 3 is cut off"),
    "missing column": ("csv", lambda text: text.replace("INCLINATION", "TILT"), "no column INCLINATION"),
    "unquoted comma": ("csv", lambda text: text.replace("SAT 2", "SAT, 2"), "line 3 has 11 columns"),
    "lost decimal point": ("csv", lambda text: text.replace("14.5", "145"), "line 2: the mean motion.* is 145"),
    "ambiguous date": ("csv", lambda text: text.replace("2025-03-01T", "01/03/2025 "), "line 2: .* day and month"),
    "lost seconds": ("csv", lambda text: text.replace(EPOCH, "3/21/2025 12:00"), "line 2: EPOCH .* with seconds"),
    "header only": ("csv", lines(1), "empty"),
    "infinite": ("json", lambda text: text.replace("86.4", "Infinity"), r"object 1 \(SAT 1\): the inclination"),
    "not a number": ("json", lambda text: text.replace("200.5", '"soon"'), "object 2 .* MEAN_ANOMALY is 'soon'"),
    "cut-off JSON": ("json", lambda text: text[:-20], "line 1, column .* JSON"),
    "cut-off XML": ("xml", lambda text: text[:-20], "XML .*line 4"),
    "cut-off KVN": ("kvn", lambda text: text[: text.rindex("MEAN_ANOMALY")], "line 13: .* MEAN_ANOMALY"),
    "day 366 of a common year": ("kvn", lambda text: text.replace("2025-03-01", "2025-366"), "EPOCH is '2025-366"),
    "unknown unit": ("kvn", lambda text: text.replace("86.4", "96 [gon]"), "INCLINATION is in 'gon'"),
    "other frame": ("kvn", lambda text: text.replace("TEME", "GCRF"), "REF_FRAME is 'GCRF'"),
}


@pytest.mark.parametrize(("encoding", "damage", "message"), FAULTS.values(), ids=FAULTS)
def test_faults_are_named_with_their_place(make, objects, encoding, damage, message):
    with pytest.raises(InputError, match=message):
        read(damage(getattr(make, encoding)(objects)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n\n", "the file is empty"),
        ("[]", "list of objects is empty"),
        ("<!DOCTYPE html>\n<html><head><title>403 Forbidden</title>", "web page.*403 Forbidden"),
        ("<html><title>Our fleet</title>", "saved web page.*Our fleet.*reads TLE"),
        ("name,x,y,z,error\n" + "S,1,2,3,0\n" * 20, "^no orbital elements.*reads TLE.*a_km"),
        ("Dear colleague", "^no orbital elements.*reads TLE.*Dear colleague"),
        ("No GP data found", "error message.*No GP data found"),
        ('{"error": "You must be logged in"}', "error message.*logged in"),
        ("<?xml version='1.0'?><Error><Code>AccessDenied</Code></Error>", "error message.*AccessDenied"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS"),
        ('<!DOCTYPE ndm [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><ndm>&b;</ndm>', "entities"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_element_file_is_called_what_it_is(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["tle", "csv", "json", "xml", "kvn"])
def test_too_many_objects_are_refused_before_any_is_parsed(make, objects, encoding, monkeypatch):
    monkeypatch.setattr("islgym.orbits.elements.element_set.MAX_OBJECTS", 3)
    objects[0]["INCLINATION"] = 999
    with pytest.raises(InputError, match="4 objects, more than the limit of 3"):
        read(getattr(make, encoding)(objects * 2))


@pytest.mark.parametrize("encoding", ["tle", "csv", "json", "xml", "kvn"])
def test_damage_never_gives_another_error(make, objects, encoding):
    clean = getattr(make, encoding)(objects)

    @settings(max_examples=100, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, len(clean)), st.integers(0, 12), st.text('019.-+e ,"\n<[=A²', max_size=3))
    def check(at, lost, added):
        try:
            sets = read(clean[:at] + added + clean[at + lost :])
        except InputError:
            return
        assert all(isinstance(one.propagator(), Satrec) for one in sets)

    check()

import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from islgym import InputError
from islgym.sites import parse_demand, parse_sites, read_demand, read_sites
from islgym.sites.places import MAX_SITES

CLEAN = "name,latitude_deg,longitude_deg,weight\nSão Paulo,-23.5,-46.625,12400000\nTokyo,35.75,139.5,9500\n"
GEOJSON = """{"type": "FeatureCollection", "features": [
{"type": "Feature", "geometry": {"type": "Point", "coordinates": [-46.625, -23.5, 760]},
 "properties": {"NAME": "São Paulo", "POP_MAX": 1.24e7, "LATITUDE": 0}},
{"type": "Feature", "geometry": {"type": "Point", "coordinates": [139.5, 35.75]},
 "properties": {"POP_MAX": 9500, "NAME": "Tokyo", "note": null}}]}"""
NUUK = ("Nuuk", "Abuja")
THREE = "id,name,lat,lon\n7,Quito,0,-78\n8,Accra,6,0\n9,Hanoi,21,106"

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*left out as comments")


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="sites.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def test_the_default_regions():
    sites = read_sites(None)
    assert sites.names[:4] == ("Shanghai", "Shenzhen", "Lahore", "Tokyo")
    assert len(sites.names) == 100
    assert (np.diff(sites.weight) <= 0).all()
    north, east = np.radians(sites.latitude_deg), np.radians(sites.longitude_deg)
    up = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    assert 6371 * np.arccos((up @ up.T)[np.triu_indices(100, 1)]).min() > 500


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("weight", "weight\n,°N,°E,-").replace("-23", "－２３") + "Total,12.25,92.875,12409500", "utf-8"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=;\nCity;Lat;lng;Population\nSão Paulo;-23,5;-46,625;12.400.000\nTokyo;35,75;139,5;9.500\n", "cp1252"),
        ('pop_2020,Long,Lat (°),id,City\n"12,400,000",313.375,-23.5,7,São Paulo\n"9,500",139.5,35.75,8,Tokyo', "utf-8"),
        (f"Name lat and lon of our sites,,,\n\n{CLEAN},,,\nTotal,,,12409500\nSource: a census,,,\n", "utf-8"),
        (CLEAN.replace("Tokyo", f"# Lima,-12,-77,5\n{CLEAN.splitlines()[0]}\n Tokyo "), "utf-8"),
        ("site|lat|lon|users\nSa\u0303o Paulo|23°30′S|46° 37' 30\" W|12 400 000\nTokyo|N35.75|139.5°|9.5e3", "utf-8"),
        (
            'name lat* lon weight\n# Two cities\n"São Paulo"  −23.5 -46.625 1.24E+07\nTokyo +35.75 139.5 9500.0\n',
            "utf-8",
        ),
        (CLEAN.replace("_deg", "_degree"), "utf-8"),
        ("name,Lat (°S),Lon [deg W],pop (2020)\nSão Paulo,23.5,46.625,12400000\nTokyo,35.75N,220.5,9500", "utf-8"),
        ("name,lat,lon,pop\n,°S,°W,people\nSão Paulo,23.5,46.625,12400000\nTokyo,-35.75,-139.5,9500", "utf-8"),
        (CLEAN.replace("latitude_deg", "lat (N+/S-)").replace("longitude_deg", "lon (WGS84; -180 to 180)"), "utf-8"),
        (GEOJSON, "utf-8"),
    ],
)
def test_sites_are_read_as_people_save_them(saved, text, encoding):
    names, *numbers = read_sites(saved(text, encoding))
    assert names == ("São Paulo", "Tokyo")
    np.testing.assert_allclose(numbers, [[-23.5, 35.75], [-46.625, 139.5], [12_400_000, 9500]], rtol=1e-15)


def test_without_weights_all_sites_weigh_the_same(saved):
    assert read_sites(saved("id,name,lat,lon,elevation\n0,A,1,2,30\n1,B,3,4,50")).weight.tolist() == [1, 1]
    with pytest.warns(UserWarning, match="To use one of 'GDP', call it weight"):
        read_sites(saved("name,lat,lon,GDP\nA,1,2,30"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{CLEAN}Oslo,95,10,1", "sites.csv: line 4: the latitude_deg '95' is not an angle from -90° to 90°"),
        (f"{CLEAN}Oslo,60,361,1", "line 4: the longitude_deg '361'"),
        (f"{CLEAN}Oslo,60E,10N,1", "line 4: the latitude_deg '60E' is not a number of degrees"),
        (f"{CLEAN}Oslo,nan,10,1", "line 4: the latitude_deg 'nan'"),
        (f"{CLEAN}\nTokyo,35.75,139.5,1", "line 5: the name 'Tokyo' is listed twice at one place"),
        (f"{CLEAN},60,10,1", "line 4: the name is missing"),
        (f"{CLEAN}Oslo,#REF!,10,1", "line 4: the latitude_deg '#REF!'"),
        (f"{CLEAN}Oslo", "line 4: the latitude_deg is missing"),
        ("0,A,1,2,50000\n1,B,3,4,0", "add the first line id,name,lat,lon,weight"),
        ("0,A,1,2,37.5\n1,B,3,4,28\n2,C,5,6,25\n3,D,7,8,21.6", "fifth column is unclear"),
        ("1001,A,1,2,21\n1002,B,3,4,28", "fifth column is unclear"),
        ('{"a": [{"lat": 1, "lon": 2}], "b": [{"lat": 3, "lon": 4}]}', "2 lists of records"),
        ('[{"lat": 1, "lon": 2}, {"lat": 3}]', "record 2: the lon is missing"),
        ("name,lat,lon,pop_1990,pop_2020\nA,1,2,3,4", "both 'pop_1990' and 'pop_2020' could be the weight"),
        ("name,lat (degrees-north),lon\nA,1,2", "not understood"),
        ("name,lat,ns,lon\nA,1,N,2\nB,3,S,4", "'ns' may hold hemispheres"),
        ("name,lats,lon\nA,1,2", "has no column latitude_deg"),
        ("name,lat1,lat2,lon\nA,1,2,3", "both 'lat1' and 'lat2'"),
        ("name,lat (arcmin),lon\nA,1,2", r"'lat \(arcmin\)' says is not understood"),
        ("name,lat (°E),lon\nA,1,2", "not understood"),
        ("name,lat (deg x 100),lon\nA,1,2", "not understood"),
        ("name,lat (rad),lon\nA,1°,2", "its heading says radians"),
        ("name,lat (rad),lon\nA,45,2", "is not an angle from -90"),
        ("name,lat (°S),lon\nA,-20,2", "may be given twice"),
        ("nr,stadt,x,y,menschen\n0,A,10,50,7", "no header"),
        ('{"type": "Feature", "geometry": {"type": "Polygon"}}', "a feature of this GeoJSON is a Polygon"),
        ('{"type": "FeatureCollection", "crs": "EPSG:3857", "features": [{"lat": 1, "lon": 2}]}', "its crs is"),
        ('{"type": "FeatureCollection", "features": [', "broken JSON"),
        (f"{CLEAN}Oslo,60,10,-1", "line 4: the weight '-1' is negative"),
        (f"{CLEAN}Oslo,60,10,1e999", "line 4: the weight '1e999' is over the limit"),
        (f"{CLEAN}Oslo,60,10,many", "line 4: the weight 'many' is not a number"),
        (f"{CLEAN}Oslo,59,9,10,7,1", "line 4 has 6 columns"),
        (f'{CLEAN}"Oslo,60,10,1\nRome,42,12,1\n"Bonn",51,7,1', "line 4 .* open a quote"),
        ("name;lat;lon;weight\nA;1;2;1,234", "line 2: the weight '1,234' may have decimals or thousands"),
        ("name,lat,lon,pop_est\nA,1,2,3.5M", "the pop_est '3.5M' is not a number"),
        ("name,lat,lon,weight\nA,1,2,0", "every weight is 0"),
        ("name,lat,x\nA,1,2", "line 1 has no column longitude_deg"),
        ("name,lat,lat,lon\nA,1,2,3", "both 'lat' and 'lat'"),
        ("A,1,2,3", r"no header.*\s+name,latitude_deg,longitude_deg,weight\nLima"),
        ("name,lat,lon\n", "no rows"),
        ("", "no header"),
    ],
)
def test_a_fault_in_the_sites_is_refused_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "source,target,mbps\nTokyo,São Paulo,1500\nTokyo,Tokyo,0",
        "Our demand\nDemand (Gbit/s);To;From\n1,5;sao paulo;TOKYO",
        "src\tdst\ttraffic [MB/s]\nTokyo\tSão Paulo\t187.5",
    ],
)
def test_demand_runs_one_way_in_its_headings_unit(saved, text):
    assert read_demand(saved(text, name="demand.csv"), read_sites(saved(CLEAN))).tolist() == [[0, 0], [1500, 0]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Tokio,Lahore,1", "line 3: Unknown site 'Tokio'. Did you mean 'Tokyo'"),
        ("Tokyo,Lima,2", "line 3: the target 'Lima' already has a demand from this source"),
        ("Lima,Lima,2", "line 3: the target 'Lima' is also the source"),
        ("Lima,Tokyo,-2", "line 3: the mbps '-2' is negative"),
        ("Lima,,2", "line 3: the target is missing"),
    ],
)
def test_a_fault_in_the_demand_is_refused_with_its_line(saved, row, message):
    with pytest.raises(InputError, match=message):
        read_demand(saved(f"source,target,mbps\nTokyo,Lima,1\n{row}"), read_sites(None))


def test_radians_are_converted(saved):
    sites = read_sites(saved("name,lat (rad),lon_radians\nA,-0.5,3.5"))
    assert [*sites.latitude_deg, *sites.longitude_deg] == pytest.approx([-28.64789, -159.46477])


@pytest.mark.parametrize(
    ("text", "warning", "weights"),
    [
        (
            "name,lat,lon,POP1960,POP_MIN,POP_MAX\nA,1,2,0,9,30",
            "'POP_MAX' is taken as the weight, and not .*'POP1960'",
            [30],
        ),
        ("name,lat,lon,users,population\nA,1,2,5,30", "'population' is taken as the weight, and not 'users'", [30]),
        ("name,lat,lon,pop (log)\nA,1,2,3", r"To use one of 'pop \(log\)'", [1]),
        ("rank,name,lat,lon,area,income\n1,A,1,2,,€5\n2,B,3,4,7,€6", "To use one of 'area', 'income'", [1, 1]),
        (f"{CLEAN}# Oslo,60,10,1", "left out as comments: '# Oslo'", [12_400_000, 9500]),
        (f"{CLEAN}#Oslo,60,10,1\nTotal,1,2,3", "they are no comments .*'#Oslo', 'Total'", [12_400_000, 9500, 1, 3]),
    ],
)
def test_a_choice_is_told_at_every_reading(saved, text, warning, weights):
    for _ in range(2):
        with pytest.warns(UserWarning, match=warning):
            assert read_sites(saved(text)).weight.tolist() == weights


def test_a_complete_row_is_a_site_whatever_its_code(saved):
    sites = read_sites(saved("code,name,lat,lon\n#B2,Bonn,51,7\nTOTAL,Totana,38,-2\nSUM,Sumy,51,35\nSum,,140,40"))
    assert sites.names == ("Bonn", "Totana", "Sumy")


@pytest.mark.parametrize("tail", ["0", "0,", "410", "0.0,6378135.0,-1.5,2e3"])
def test_hypatias_ground_stations_have_no_header(saved, tail):
    sites = read_sites(saved(f"0,Xi'an--(Old); Town,34.25,109,{tail}\n1,Łódź,51.75,-19.5,{tail}\n"))
    assert sites.names == ("Xi'an--(Old); Town", "Łódź")
    assert np.array(sites[1:]).tolist() == [[34.25, 51.75], [109, -19.5], [1, 1]]


def test_namesakes_are_told_apart(saved):
    sites = read_sites(saved("id,name,lat,lon\n4,Perth,-32,116\n5,Perth,56,-3\n6,Oban,56,-5"))
    assert sites.names == ("Perth #1", "Perth #2", "Oban")
    assert pickle.loads(pickle.dumps(sites)).listing.ids == ("4", "5", "6")
    demand = read_demand(saved("from,to,mbps\n5,Oban,1\nperth #1,Oban,2", name="demand.csv"), sites)
    assert demand[:, 2].tolist() == [2, 1, 0]
    with pytest.raises(InputError, match="may be any of 'Perth #1', 'Perth #2'"):
        sites.number("Perth")


def test_a_number_is_not_taken_for_another(saved):
    sites = read_sites(saved("id,lat,lon\n1,10,10\n10,20,20"))
    assert sites.number("1.0") == 0
    with pytest.raises(InputError, match="Unknown site '-1'"):
        sites.number("-1")


def test_ids_that_are_other_sites_names_are_read_one_way(saved):
    sites = read_sites(saved("id,name,lat,lon\n0,1,10,10\n1,2,20,20\n2,3,30,30"))
    assert read_demand(saved("from,to,mbps\n0,1,5\n1,2,6"), sites).tolist() == [[0, 5, 0], [0, 0, 6], [0, 0, 0]]
    assert read_demand(saved("from,to,mbps\n1,2,5\n2,3,6"), sites).tolist() == [[0, 5, 0], [0, 0, 6], [0, 0, 0]]


@pytest.mark.parametrize(
    ("heading", "mbps"),
    [
        *[(heading, 1) for heading in ("MBPS", "load_2030", "Demand (Mbits/sec)", "rate_mbit_s", "demand_2030_mbps")],
        *[(heading, 1000) for heading in ("Demand (gigabit/s)", "gbps", "Traffic in Gigabits per second", "Gb/s")],
        ("demand (MiB/s)", 8.388608),
        ("demand [megabytes/s]", 8),
        ("demand\n,,kbit/s", 1e-3),
        ("mbps\n,,Mbit/s", 1),
    ],
)
def test_a_unit_is_read_right(saved, heading, mbps):
    sites = read_sites(saved(THREE))
    assert read_demand(saved(f"from,to,{heading}\nQuito,Accra,1"), sites)[0, 1] == pytest.approx(mbps)


@pytest.mark.parametrize(
    "unit", ["x1000 Mbit/s", "2000 Mbit/s", "10^3 Mbps", "GB", "Gbit", "GB/day", "MB/S", "Erlang", "%", "bit/s/Hz"]
)
def test_any_other_unit_is_refused(saved, unit):
    sites = read_sites(saved(THREE))
    with pytest.raises(InputError, match=r"the unit of .* is not known"):
        read_demand(saved(f"from,to,demand ({unit})\nQuito,Accra,1"), sites)


@pytest.mark.parametrize(
    "text",
    [
        "Our demand,,\n0,1,2\n3,0,4\n5,6,0",
        "# Saved by NumPy\n0.0e+00 1.0e+00 2.0e+00\n3 0 4\n5 6 0",
        ";1,0;2\n3;-;4\n5;6;",
        "Demand, March\n,Accra,Hanoi,QUITO,Total\nQuito,1,2,,3\nHanoi,6,0,5,11\nAccra,-,4,3,7\nTotal,7,6,8,21",
        "from\\to (kbit/s),7,8,9\n7,0,1000,2000\n8,3000,0,4000\n9,5000,6000,0",
        ",7,8,9\n7,0,1,2\n8,3,0,4\n9,5,6,0",
        "nan,1,2\n3,nan,4\n5,6,nan",
        "Quito,Accra,Hanoi\n0,1,2\n3,0,4\n5,6,0",
        "src_id,dst_id,mbps\n7.0,8.0,1\n7,9,2\n8,7,3\n8,9,4\n9,7,5\n9,8,6",
    ],
)
def test_demand_as_a_matrix_or_by_id(saved, text):
    sites = read_sites(saved(THREE))
    assert read_demand(saved(text), sites).tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def test_a_diagonal_is_left_out_with_a_warning(saved):
    sites = read_sites(saved(THREE))
    with pytest.warns(UserWarning, match="diagonal is left out"):
        assert read_demand(saved("50,1,2\n3,50,4\n5,6,50"), sites).sum() == 21


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n3,0,4", "matrix of the 3 sites, since it has 2 rows and 3 columns"),
        ("7,8,1\n8,9,2\n9,7,3", "a matrix or a list of three pairs"),
        ("Quito,Accra,1\nAccra,Hanoi,2", "no header"),
        ("0,1,2\n,0,4\n5,6,0", "line 2: the demand is missing"),
        ("to\\from,Quito,Accra\nQuito,0,1\nAccra,2,0", "rows must be sources"),
        (",Quito,Accra,HANIO\nQuito,0,1,2", "Did you mean 'Hanoi'"),
        ("from,to,traffic_in,traffic_out\nQuito,Accra,1,2", "the unit of 'traffic_in' is not known"),
        ("from,to,mbps,unit\nQuito,Accra,1,Mbit/s\nAccra,Quito,1,Gbit/s", "line 3: the unit 'Gbit/s' is not that of"),
        ("All in Gbit/s\nfrom,to,demand\nQuito,Accra,1", "it speaks of Gbit/s"),
        ("from,to,demand_2025,demand_2030\nQuito,Accra,1,2", "both 'demand_2025' and 'demand_2030'"),
    ],
)
def test_doubtful_demand_is_refused(saved, text, message):
    sites = read_sites(saved(THREE))
    with pytest.raises(InputError, match=message):
        read_demand(saved(text), sites)


@pytest.mark.parametrize("clean", [CLEAN, GEOJSON, "0,A,1,2,0\n1,B,3,4,0", "0,1,2\n3,0,4\n5,6,0", ",7,8\n7,0,1\n8,2,0"])
@pytest.mark.filterwarnings("ignore")
def test_damage_never_gives_another_error(clean):
    sites, _ = parse_sites(THREE)

    @settings(max_examples=100, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, len(clean)), st.integers(0, 12), st.text('07.-e ,;"\n#([{²', max_size=3))
    def check(at, lost, added):
        text = clean[:at] + added + clean[at + lost :]
        with suppress(InputError):
            assert np.isfinite(parse_sites(text)[0][1:]).all()
        with suppress(InputError):
            assert np.isfinite(parse_demand(text, sites.listing)[0]).all()

    check()


def test_a_file_is_read_once_until_it_changes(saved):
    assert read_sites(saved(CLEAN)).weight[1] == 9500
    path = saved(CLEAN.replace("9500", "9600"))
    assert read_sites(path).weight[1] == 9600
    assert read_sites(path) is read_sites(path)
    assert not read_sites(path).weight.flags.writeable
    assert read_sites(saved(CLEAN.replace("9500", "97"))).weight[1] == 97


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('{"v": 2, "hubs": [{"name": "Nuuk", "lat": 64, "lon": -52}, {"lon": 7, "lat": 9, "name": "Abuja"}]}', NUUK),
        ('{"x": {"town": "Nuuk", "at": {"lat": 64, "lng": -52}}, "y": {"town": "Abuja", "lat": 9, "lng": "7"}}', NUUK),
        ('{"about": {"v": 2}, "hubs": {"Nuuk": {"lat": 64, "lon": -52}, "Abuja": {"lat": 9, "lon": 7}}}', NUUK),
        ("pop,gw_lat,gwLon,name\nnuk1x,64,-52,Nuuk\nabv2x,9,7,Abuja", NUUK),
        ('name,lat,lon\r\n"Nuuk, West,\nPier 2",64,-52\r\nAbuja,9,7', ("Nuuk, West, Pier 2", "Abuja")),
        ("Latitude (deg), Longitude (deg)\n64,-52\n9,7", ("0", "1")),
        ("# lat lon\n64 -52\n9 7", ("0", "1")),
    ],
)
def test_records_and_lists_without_weights(saved, text, names):
    sites = read_sites(saved(text))
    assert sites.names == names
    assert np.array(sites[1:]).tolist() == [[64, 9], [-52, 7], [1, 1]]


@pytest.mark.parametrize("heading", ["POP_EST", "Total population", "urbanPopulation", "Einwohner", "subscribers_2030"])
def test_any_count_of_people_is_the_weight_and_an_unknown_one_is_0(saved, heading):
    sites = read_sites(saved(f"name,lat,lon,pop_rank,{heading}\nA,1,2,1,30\nB,3,4,2,\nC,5,6,3,-99\nD,7,8,4,10"))
    assert sites.weight.tolist() == [30, 0, 0, 10]


def test_a_dump_of_geonames(saved):
    def row(number, name, others, people):
        return f"{number}|{name}||{others}|{number}.5|-8|P|PPL|XX||||||{people}||3|UTC|2025-01-01\n".replace("|", "\t")

    path = saved(row(1, "Vik", '"vik,Da Lat,Long Vik', 70) + row(2, "Åre", "", 20) + row(3, "Vik", 'Vik "2"', 90))
    assert read_sites(path).weight.tolist() == [70, 20, 90]
    heaviest = read_sites(path, heaviest=2)
    assert heaviest.names == ("Vik #1", "Vik #2")
    assert heaviest.latitude_deg.tolist() == [1.5, 3.5]


def test_a_long_list_needs_heaviest_sites(saved):
    path = saved("name,lat,lon,pop\n" + "".join(f"S{n},1,2,{n % 2500}\n" for n in range(MAX_SITES + 1)))
    with pytest.raises(InputError, match="heaviest_sites"):
        read_sites(path)
    assert read_sites(path, heaviest=3).names == ("S2498", "S2499", "S4999")


@pytest.mark.parametrize("text", ["0,1,2\n3,0,4\n5,6,0", "from,to,mbps\nA,B,1\nA,C,2\nC,A,5\nC,B,6"])
def test_the_demand_of_sites_that_are_not_kept_falls_away(saved, text):
    sites = read_sites(saved("name,lat,lon,pop\nA,1,2,5\nB,3,4,1\nC,5,6,9"), heaviest=2)
    assert read_demand(saved(text), sites).tolist() == [[0, 2], [5, 0]]


def test_too_many_rows_are_refused_before_any_is_parsed(saved):
    with pytest.raises(InputError, match="limit of 300,000"):
        read_sites(saved("name,lat,lon\nA,1,2,3,4,5\n" + "A,1,2\n" * 300_000))
    assert read_sites(saved("name,lat,lon\nA,1,2\n" + "\n" * 300_000)).names == ("A",)


def test_names_that_cannot_be_decoded_are_refused(saved):
    with pytest.raises(InputError, match="cannot be told: save the file as UTF-8"):
        read_sites(saved("name,lat,lon\nBrno,49,17\nPřerov,49,18", "cp1250"))


def test_stray_bytes_in_an_unused_column_do_no_harm(tmp_path):
    (tmp_path / "sites.csv").write_bytes("name,lat,lon,state\nŁódź,1,2,".encode() + b"K\x81\x8d\xff")
    assert read_sites(tmp_path / "sites.csv").names == ("Łódź",)


@pytest.mark.parametrize("text", ['{"Quito_Accra": 1.5}', "FLOWS 1\ntag src dest bw\nf0 7 8 150", "Quito,Accra,1"])
def test_a_private_format_is_shown_what_to_write(saved, text):
    sites = read_sites(saved(THREE))
    with pytest.raises(InputError, match=r"source,target,mbps\nLima"):
        read_demand(saved(text), sites)

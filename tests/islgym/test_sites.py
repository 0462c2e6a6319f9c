import numpy as np
import pytest

from islgym import InputError
from islgym.sites.reading import MAX_SITES, read_demand, read_sites

CLEAN = "name,latitude_deg,longitude_deg,weight\nSão Paulo,-23.5,-46.625,12400000\nTokyo,35.75,139.5,9500\n"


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
        ('name lat lon weight\n"São Paulo"  −23.5 -46.625 1.24E+07\nTokyo +35.75 139.5 9500.0\n', "utf-8"),
    ],
)
def test_sites_are_read_as_people_save_them(saved, text, encoding):
    names, *numbers = read_sites(saved(text, encoding))
    assert names == ("São Paulo", "Tokyo")
    np.testing.assert_allclose(numbers, [[-23.5, 35.75], [-46.625, 139.5], [12_400_000, 9500]], rtol=1e-15)


@pytest.mark.filterwarnings("error")
def test_without_weights_all_sites_weigh_the_same(saved):
    assert read_sites(saved("id,name,lat,lon,elevation\n0,A,1,2,30\n1,B,3,4,50")).weight.tolist() == [1, 1]
    with pytest.warns(UserWarning, match="To use 'GDP', call it weight"):
        read_sites(saved("name,lat,lon,GDP\nA,1,2,30"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{CLEAN}Oslo,95,10,1", "sites.csv: line 4: the latitude '95' is not an angle from -90° to 90°"),
        (f"{CLEAN}Oslo,60,361,1", "line 4: the longitude '361'"),
        (f"{CLEAN}Oslo,60E,10N,1", "line 4: the latitude '60E' is not a number of degrees"),
        (f"{CLEAN}Oslo,nan,10,1", "line 4: the latitude 'nan'"),
        (f"{CLEAN}\nTokyo,60,10,1", "line 5: the name 'Tokyo' is already in line 3"),
        (f"{CLEAN},60,10,1", "line 4: the name is missing"),
        (f"{CLEAN}Oslo,#REF!,10,1", "line 4: the latitude '#REF!'"),
        (f"{CLEAN}Oslo", "line 4: the latitude is missing"),
        (f"{CLEAN}Oslo,60,10,", "line 4: the weight is missing"),
        (f"{CLEAN}Oslo,60,10,-1", "line 4: the weight '-1' is negative"),
        (f"{CLEAN}Oslo,60,10,1e999", "line 4: the weight '1e999' is over the limit"),
        (f"{CLEAN}Oslo,60,10,many", "line 4: the weight 'many' is not a number"),
        (f"{CLEAN}Oslo,59,9,10,7,1", "line 4 has 6 columns"),
        (f'{CLEAN}"Oslo,60,10,1\nRome,42,12,1\n"Bonn",51,7,1', "line 4 opens a quote"),
        ("name;lat;lon;weight\nA;1;2;1,234", "line 2: the weight '1,234' may be 1234 or 1.234"),
        ("name,lat,lon,weight\nA,1,2,0", "every weight is 0"),
        ("name,lat,x\nA,1,2", "line 1 has no longitude"),
        ("name,lat,lat,lon\nA,1,2,3", "two columns are called 'lat'"),
        ("A,1,2,3", "no header, such as name,latitude_deg,longitude_deg,weight"),
        ("name,lat,lon\n", "no rows"),
        ("", "no header"),
        pytest.param("name,lat,lon\n" + "A,1,2\n" * (MAX_SITES + 1), "limit of 5,000", id="too many"),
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
        ("Tokyo,Lima,2", "line 3: the target 'Lima' already has a demand from 'Tokyo', in line 2"),
        ("Lima,Lima,2", "line 3: the target 'Lima' is also the source"),
        ("Lima,Tokyo,-2", "line 3: the demand '-2' is negative"),
        ("Lima,,2", "line 3: the target is missing"),
    ],
)
def test_a_fault_in_the_demand_is_refused_with_its_line(saved, row, message):
    with pytest.raises(InputError, match=message):
        read_demand(saved(f"source,target,mbps\nTokyo,Lima,1\n{row}"), read_sites(None))


def test_a_file_is_read_once_until_it_changes(saved):
    assert read_sites(saved(CLEAN)).weight[1] == 9500
    path = saved(CLEAN.replace("9500", "9600"))
    assert read_sites(path).weight[1] == 9600
    assert read_sites(path) is read_sites(path)
    assert not read_sites(path).weight.flags.writeable
    assert read_sites(saved(CLEAN.replace("9500", "97"))).weight[1] == 97

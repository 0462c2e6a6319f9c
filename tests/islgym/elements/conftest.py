"""Writers of element files. An object is a dict of OMM fields, as CelesTrak's JSON has them."""

import csv
import io
import json
import math
from datetime import datetime

import pytest

from islgym.orbits.constellation.loading import load_constellation
from islgym.scenario.element_options import ElementOptions


class Make:
    EPOCH = "2025-03-01T12:00:00.000000"

    def __init__(self):
        self.count = 0

    def satellite(self, altitude_km=780.0, inclination_deg=86.4, node_deg=0.0, anomaly_deg=0.0, **fields):
        self.count += 1
        radians_per_s = math.sqrt(398_600.4418 / (6378.135 + altitude_km) ** 3)
        return {
            "OBJECT_NAME": f"SAT {self.count}",
            "NORAD_CAT_ID": self.count,
            "EPOCH": self.EPOCH,
            "MEAN_MOTION": round(radians_per_s * 86_400 / math.tau, 8),
            "ECCENTRICITY": 0.0001,
            "INCLINATION": round(float(inclination_deg), 4),
            "RA_OF_ASC_NODE": round(float(node_deg) % 360, 4),
            "ARG_OF_PERICENTER": 0.0,
            "MEAN_ANOMALY": round(float(anomaly_deg) % 360, 4),
            "BSTAR": 0.0,
        } | fields

    def walker(self, planes, slots, altitude_km=780.0, inclination_deg=86.4, star=True, step_km=0.0, first_deg=0.0):
        return [
            self.satellite(
                altitude_km + step_km * plane,
                inclination_deg,
                first_deg + plane * (180 if star else 360) / planes,
                360 * slot / slots + plane / planes,
            )
            for plane in range(planes)
            for slot in range(slots)
        ]

    @staticmethod
    def with_checksum(line):
        return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)

    def tle(self, objects):
        lines = []
        for one in objects:
            epoch = datetime.fromisoformat(one["EPOCH"])
            day = 1 + (epoch - datetime(epoch.year, 1, 1)).total_seconds() / 86_400
            digits, power = f"{abs(one['BSTAR']):.4e}".replace(".", "").split("e")
            bstar = f"{'-' if one['BSTAR'] < 0 else ' '}{digits}{int(power) + bool(one['BSTAR']):+d}"
            number = f"{one['NORAD_CAT_ID']:0>5}"
            first = f"1 {number}U 25001A   {epoch:%y}{day:012.8f}  .00000000  00000+0 {bstar} 0  999"
            second = (
                f"2 {number} {one['INCLINATION']:8.4f} {one['RA_OF_ASC_NODE']:8.4f} "
                f"{round(one['ECCENTRICITY'] * 1e7):07} {one['ARG_OF_PERICENTER']:8.4f} "
                f"{one['MEAN_ANOMALY']:8.4f} {one['MEAN_MOTION']:11.8f}  123"
            )
            lines += [one["OBJECT_NAME"], self.with_checksum(first), self.with_checksum(second)]
        return "\n".join(lines) + "\n"

    @staticmethod
    def json(objects):
        return json.dumps(objects)

    @staticmethod
    def csv(objects):
        text = io.StringIO()
        table = csv.DictWriter(text, objects[0], lineterminator="\n")
        table.writeheader()
        table.writerows(objects)
        return text.getvalue()

    @staticmethod
    def kvn(objects):
        messages = ({"CCSDS_OMM_VERS": "2.0", "REF_FRAME": "TEME"} | one for one in objects)
        return "".join(f"{key:<20}= {value}\n" for message in messages for key, value in message.items())

    @staticmethod
    def xml(objects):
        data = ("".join(f"<{key}>{value}</{key}>" for key, value in one.items()) for one in objects)
        messages = "\n".join(f"<omm><body><segment><data>{one}</data></segment></body></omm>" for one in data)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{messages}\n</ndm>\n'


@pytest.fixture
def make():
    return Make()


@pytest.fixture
def save(tmp_path, make):
    """Write text, or objects as TLEs, to a file whose name says nothing of its format."""

    def save(content):
        path = tmp_path / "download"
        path.write_text(content if isinstance(content, str) else make.tle(content), encoding="utf-8")
        return path

    return save


@pytest.fixture
def load(save):
    def load(content, **options):
        constellation = load_constellation(ElementOptions(elements=save(content), **options))
        assert len(constellation.satellites) + len(constellation.dropped) == constellation.objects
        return constellation

    return load

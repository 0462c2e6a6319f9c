"""Files of a policy's links for other tools. They are written epoch by epoch, so memory does not grow with them."""

import codecs
import csv
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import BinaryIO

from islgym.output import (
    COLUMNS,
    HYPATIA_FILES,
    ROUTE_COLUMNS,
    czml_packets,
    hypatia_files,
    link_rows,
    network_graph,
    route_rows,
    shows_traffic,
    when,
)
from islgym.simulation import Simulator, Snapshot
from islgym.support import InputError, check_writable, open_whole, unknown, write_whole
from islgym_baselines.replay.made_for import made_for
from islgym_experiments.exports.playback import Playback
from islgym_experiments.reports.labels import for_spreadsheet, printable


def _write_csv(file: BinaryIO, simulator: Simulator, shots: Iterator[Snapshot], rings: bool = False) -> None:
    cell_of = {name: for_spreadsheet(name) for name in simulator.names}
    writer = csv.DictWriter(codecs.getwriter("utf-8")(file), (*COLUMNS, "episode", "made_for"))
    writer.writeheader()
    for shot in shots:
        time = when(shot) | {"episode": shot.episode.number, "made_for": made_for(shot.episode)}
        for row in link_rows(shot, rings, shows_traffic(simulator)):
            writer.writerow(time | row | {column: cell_of[row[column]] for column in ("name_a", "name_b")})


def _write_routes(
    file: BinaryIO, simulator: Simulator, shots: Iterator[Snapshot], pairs: Sequence[tuple[int, int]]
) -> None:
    writer = csv.DictWriter(codecs.getwriter("utf-8")(file), ROUTE_COLUMNS)
    writer.writeheader()
    for shot in shots:
        time = when(shot)
        for row in route_rows(shot, pairs):
            names = {column: for_spreadsheet(row[column]) for column in row.keys() & {"source", "target", "gateway"}}
            writer.writerow(time | row | names)


def _write_jsonl(file: BinaryIO, simulator: Simulator, shots: Iterator[Snapshot]) -> None:
    """In NetworkX's node-link form, which is spelled out because its keys have changed between versions."""
    for shot in shots:
        graph = network_graph(shot, rings=True, sites=False, traffic=shows_traffic(simulator))
        nodes = [{"id": satellite} | node for satellite, node in graph.nodes(data=True)]
        edges = [{"source": a, "target": b} | edge for a, b, edge in graph.edges(data=True)]
        line = {"directed": False, "multigraph": False, "graph": graph.graph, "nodes": nodes, "edges": edges}
        file.write(_json(line) + b"\n")


def _write_graphml(file: BinaryIO, simulator: Simulator, shots: Iterator[Snapshot]) -> None:
    import networkx as nx

    graph = network_graph(next(shots), rings=True, sites=False, traffic=shows_traffic(simulator))
    for attributes in (*graph.nodes.values(), *graph.edges.values()):  # XML cannot hold control characters
        attributes.update({key: printable(value) for key, value in attributes.items() if isinstance(value, str)})
    nx.write_graphml(graph, file)


def _write_czml(file: BinaryIO, simulator: Simulator, shots: Iterator[Snapshot]) -> None:
    for number, packet in enumerate(czml_packets(simulator, shots)):
        file.write((b",\n" if number else b"[\n") + _json(packet))
    file.write(b"\n]\n")


_WRITERS: dict[str, Callable[[BinaryIO, Simulator, Iterator[Snapshot]], None]] = {
    "csv": _write_csv,
    "jsonl": _write_jsonl,
    "graphml": _write_graphml,
    "czml": _write_czml,
}
FORMATS = (*_WRITERS, "hypatia")


def save_export(
    path: Path, form: str | None, playback: Playback, overwrite: bool, rings: bool = False, sites: Sequence[str] = ()
) -> None:
    """One epoch, or every epoch from that one on. Without a `form`, the path's ending names it.

    Only a table leaves out the rings unless they are asked for. With `sites`, it is about the routes between them.
    """
    if form is None and (form := path.suffix.lower()[1:]) not in FORMATS:
        endings = ", ".join(f".{name}" for name in _WRITERS)
        raise InputError(f"{path}: its ending names no format. End it in {endings}, or give --format, as for hypatia.")
    if form not in FORMATS:
        raise unknown("format", form, FORMATS)
    if sites and (len(sites) < 2 or rings or form != "csv"):
        raise InputError("--site writes a table of latencies: give two or more sites, a .csv file, and no --rings.")
    for file in [path / name for name in HYPATIA_FILES] if form == "hypatia" else [path]:
        check_writable(file, overwrite)
    if form == "hypatia":
        for name, text in hypatia_files(playback.simulator, next(playback.shots)).items():
            write_whole(path / name, text.encode())
        return
    write = _WRITERS[form]
    if sites:
        write = partial(_write_routes, pairs=[playback.site_numbers(*pair) for pair in permutations(sites, 2)])
    elif form == "csv":
        write = partial(_write_csv, rings=rings)
    with open_whole(path) as stream:
        write(stream, playback.simulator, playback.shots)


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()

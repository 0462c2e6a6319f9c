"""A picture of the links that policies made, drawn again from the sample in a comparison's results."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from islgym.output.pictures.figure import draw
from islgym.scenario import Scenario
from islgym.simulation import Simulator, Snapshot, snapshot
from islgym.support import expand_home, fingerprint
from islgym_experiments.reports.labels import shortened
from islgym_experiments.results.results import LinkSample, Results

MAX_SATELLITES = 5_000  # more would be one blot


def draw_links(results: Results, labels: Sequence[str]) -> Figure | None:
    """None for results without samples, for a huge shell, or if a file of the scenario has changed or gone."""
    if not set(labels) <= set(results.samples):
        return None
    try:
        own = {"objective": "sum-rate"} if results.objective.is_custom else {}  # its name is never imported
        scenario = Scenario(**results.scenario | own)
        for key, digest in results.files_sha256.items():
            file = expand_home(getattr(scenario, key))
            if not file.is_file() or fingerprint(file) != digest:
                return None
        with warnings.catch_warnings(action="ignore"):  # the comparison has given them
            simulator = Simulator(scenario)
        if len(simulator.plane) > MAX_SATELLITES:
            return None
        return draw(simulator, [(shortened(label, 28), _replay(simulator, results.samples[label])) for label in labels])
    except (ValueError, OSError):  # an InputError too
        return None


def _replay(simulator: Simulator, sample: LinkSample) -> Snapshot:
    texts = [*sample.ends_earlier, sample.ends_before, sample.ends][-sample.epoch - 1 :]
    *earlier, ends = (np.array(text.split(), int).reshape(-1, 2) for text in texts)
    simulator.reset(0)
    for _ in range(sample.epoch - len(earlier)):
        simulator.advance(simulator.partner)
    for links in earlier:
        simulator.step(links)
    return snapshot(simulator, simulator.step(ends)._asdict())

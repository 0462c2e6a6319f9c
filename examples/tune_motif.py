"""Search for the best motif of an id on its validation split, with more effort than `motif` takes by itself.

python examples/tune_motif.py islgym/Mesh-v0 baselines/islgym_baselines/motif.json
"""

import json
import sys
from pathlib import Path

import islgym
from islgym_baselines.traffic.motif import search

env_id, file = sys.argv[1], Path(sys.argv[2])
pattern = search(islgym.load_scenario(env_id), band_counts=(1, 2, 3, 4, 4, 8), episodes=24, tries=60)
stored = json.loads(file.read_text()) | {env_id: pattern}
file.write_text("{\n" + ",\n".join(f' "{name}": {json.dumps(found)}' for name, found in stored.items()) + "\n}\n")
print(pattern)

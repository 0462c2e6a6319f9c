"""Search for the best motif of an id on its validation split, with more effort than `motif` takes by itself.

    python examples/tune_motif.py islgym/Mesh-v0 EPISODES TRIES 1 2 3 4 4 8

The last numbers are the bands of each pass. It starts from the motifs in the baselines' motif.json too, and replaces
the id's pattern there.
"""

import json
import sys

import islgym
from islgym_baselines.traffic.motif import IRRELEVANT, STORED, stored_patterns
from islgym_baselines.traffic.motif_search import MotifSearch

env_id = sys.argv[1]
search = MotifSearch(islgym.load_scenario(env_id, **IRRELEVANT), episodes=int(sys.argv[2]), tries=int(sys.argv[3]))
pattern = search.run(tuple(map(int, sys.argv[4:])), stored_patterns().values())
stored = stored_patterns() | {env_id: pattern}
STORED.write_text("{\n" + ",\n".join(f' "{name}": {json.dumps(found)}' for name, found in stored.items()) + "\n}\n")
print(pattern)

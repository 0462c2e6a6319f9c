"""Speed and memory: `rows` measures them against `dense`, a plain NumPy epoch, and `stages` splits a step's time."""

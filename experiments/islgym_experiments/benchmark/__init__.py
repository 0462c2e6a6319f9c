"""Speed and memory: `rows` measures them, and `dense` is the plain NumPy epoch that they are held against."""

"""Make a constellation of element sets: select the satellites, find their planes and shells, and propagate them."""

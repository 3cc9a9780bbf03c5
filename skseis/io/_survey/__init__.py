"""Which traces are neighbours: lines, gathers and cubes."""

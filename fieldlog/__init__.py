"""Time, record and analyse river dye-tracer experiments."""

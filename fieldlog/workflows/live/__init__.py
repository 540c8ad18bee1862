"""A fluorometer in the stream: watching the dye pass, and calibrating its record."""

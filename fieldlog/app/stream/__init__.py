"""The Stream page: a fluorometer in the water, live."""

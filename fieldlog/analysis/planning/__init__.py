"""Before and during a release: dose, schedules and standards, and forecasts from a live curve."""

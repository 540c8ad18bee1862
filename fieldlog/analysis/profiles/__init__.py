"""From what was measured at a site to the profile of its tracer cloud."""

"""Predict, route, measure gas loss and forecast, from files or from a logbook."""

"""Fitted models of transport. Each is a transfer function; one engine fits them all."""

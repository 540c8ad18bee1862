"""Whole rivers: formulae, shear integrals, uneven channels, gas loss and spill forecasts."""

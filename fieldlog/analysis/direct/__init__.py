"""The methods that compute their answer directly from the profiles, with no model to fit."""

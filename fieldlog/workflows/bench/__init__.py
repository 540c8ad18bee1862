"""At the bench: standards and bottles read on a fluorometer, and turned into concentrations."""

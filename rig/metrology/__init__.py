"""Air properties, statistics and uncertainty. Pure functions of SI numbers."""

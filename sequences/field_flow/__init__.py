"""Flow in the field, by Methods 1, 2, 2D, 2F and 2G, with their own rounded constants."""

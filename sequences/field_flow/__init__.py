"""Flow in the field, by Method 2 and Method 2D, with the methods' own rounded constants."""

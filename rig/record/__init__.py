"""The SQLite record of runs and certificates."""

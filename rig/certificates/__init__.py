"""From a result to its JSON and PDF."""

"""What twin.toml holds. The loader supplies `to_si(text, unit)` as validation context."""

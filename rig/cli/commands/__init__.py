"""The commands, by subject. Heavy imports wait inside those that need them."""

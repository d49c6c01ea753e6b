"""The reference of every key and role, made from the settings' models."""

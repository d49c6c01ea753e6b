"""A running controller as others see it: its lock, its status, its log and its notices."""

"""What a run leaves for people: the morning report, and exports."""

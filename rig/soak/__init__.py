"""Random campaigns, faults and kills on the twin, judged by the twin's own account."""

"""The lab folder and its files: read, validated, and turned into SI."""

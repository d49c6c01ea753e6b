"""Measurements of flowrig on the twin. Run one with: python -m benchmarks.NAME"""

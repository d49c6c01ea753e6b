"""Customers' items, from booking in to delivery."""

"""Tariffs, their prices, holidays and price indexes."""

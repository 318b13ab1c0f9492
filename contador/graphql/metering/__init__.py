"""Meters, readings, registers, validation and estimates."""

"""Polling, live values, demand and alarms."""

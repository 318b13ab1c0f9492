"""Customers, accounts and contracts."""

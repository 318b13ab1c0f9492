"""The ledger: its entries, their running totals, and each account's balances brought forward."""

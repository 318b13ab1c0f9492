"""Money: payments, balances, statements and the journal."""

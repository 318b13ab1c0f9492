"""Work orders, and what crews report of them."""

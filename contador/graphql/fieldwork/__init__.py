"""Routes, work orders, and what crews report."""

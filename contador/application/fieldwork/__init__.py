"""Plans routes, feeds the phones of crews, and takes in their results."""

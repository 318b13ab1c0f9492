"""A seeded simulator: a true utility, a careless clerk, and checks that the bills end up right."""

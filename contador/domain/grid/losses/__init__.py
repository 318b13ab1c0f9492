"""Where energy is lost: balances, lasting rises, suspect meters and customer classes."""

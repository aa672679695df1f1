"""Trading days, and maturities counted in them."""

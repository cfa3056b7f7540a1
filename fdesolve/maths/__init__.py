"""Mathematics that knows nothing of differential equations."""

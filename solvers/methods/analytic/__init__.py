"""The `analytic` method and its safeguard."""

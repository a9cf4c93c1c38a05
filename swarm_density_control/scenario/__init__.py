"""The one schema of settings: keys, defaults, bounds, loading and saving."""

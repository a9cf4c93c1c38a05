"""A few robots keep every place fresh, in proportion to the target."""

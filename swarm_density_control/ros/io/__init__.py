"""Topics in and out."""

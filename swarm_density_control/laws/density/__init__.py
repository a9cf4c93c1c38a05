"""The paper's law."""

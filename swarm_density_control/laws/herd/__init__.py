"""The herding law."""

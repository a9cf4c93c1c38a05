"""The controller, and changes to it while it runs."""

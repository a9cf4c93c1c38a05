"""The collision filter and the limits, which every command passes."""

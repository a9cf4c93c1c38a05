"""From what the robots' sensors read to a map of the field, and where to look next."""

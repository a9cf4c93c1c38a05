"""Raw messages out of bag files, whole or damaged."""

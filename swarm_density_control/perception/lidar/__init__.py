"""From the robots' own laser scans to obstacles that all of them avoid."""

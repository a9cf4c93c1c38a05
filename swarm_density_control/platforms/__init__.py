"""What is particular to each sort of vehicle. No other package knows one from another."""

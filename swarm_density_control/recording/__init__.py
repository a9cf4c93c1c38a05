"""Reading and writing bags and CSV files of poses."""

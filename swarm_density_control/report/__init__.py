"""Pages, plots and animations."""

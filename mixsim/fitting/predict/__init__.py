"""Labels for new rows, from a fit that is saved or in memory."""

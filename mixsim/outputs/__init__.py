"""Write the results folder, with its tables, figures and pages."""

"""Tables, figures and output folders."""

"""`report`: pages, LaTeX and figures, rebuilt from saved results."""

"""Running a study, and its tables, figures and finding. The commands and the Python API share these."""

"""`mixsim configs` lists the bundled files, or copies one out."""

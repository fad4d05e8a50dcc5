"""Qiu & Tamhane (2007). Their Tables 1 and 2 are ordinary studies, and need no code here."""

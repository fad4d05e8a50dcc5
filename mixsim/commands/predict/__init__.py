"""`predict`: new rows labelled by a saved fit."""

"""`replay`: one replicate of a study, drawn and fitted again."""

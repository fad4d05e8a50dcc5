"""`darwin`: the tables of Symons (1970), for Darwin's data or a user's."""

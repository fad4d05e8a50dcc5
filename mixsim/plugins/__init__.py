"""Users' code: loading it, telling its versions apart, and sending it to workers.

`catalogue.py` is the way in. docs/development.md follows a plugin from its file to a worker.
"""

"""One data set: the request, the fits, their checks and tests, prediction, and their report.

The folder is not called `fit`, because that would hide the function `mixsim.fit`.
"""

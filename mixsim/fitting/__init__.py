"""The methods applied to one data set."""

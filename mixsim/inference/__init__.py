"""Statistics on one data set: fits side by side, their scores, tests, intervals, advice and new rows."""

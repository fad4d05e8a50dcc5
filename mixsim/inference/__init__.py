"""Statistics on one data set: the fits side by side, the test of one cluster, and the intervals."""

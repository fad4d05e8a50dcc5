"""The flags and the help of each command. A command imports its work late, to keep --help quick."""

"""What the papers print, their table layouts, and verdicts on their numbers."""

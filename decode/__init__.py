"""Text, numbers, times and tables as people save them. Every reader goes through here."""

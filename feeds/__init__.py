"""Where snapshots come from.

`sources/` fetches bytes, `parsing/` turns them into readings (a row's time and values), and `ordering/` merges
the readings into complete snapshots in time order. `source_feed.py` runs the three.
"""

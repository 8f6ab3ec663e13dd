"""From readings in any order of arrival to whole snapshots in time order."""

"""What changed between two snapshots, and what that did to the margins."""

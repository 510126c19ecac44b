"""The junction graph: presets, users' graphs, and the routes of exchanges on them."""

"""The frozen hand-over between compiler and backends, and its file formats."""

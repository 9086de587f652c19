"""Text tables, from the bytes up: `source`, `dialect`, `layout`, `rows`, `plain`, `clock` and `timing`. See `table`."""

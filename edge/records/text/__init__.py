"""Text tables, from the bytes up: `source`, `dialect`, `layout`, `rows`, `clock` and `timing`, joined in `table`."""

"""A log in formats that other programs read: `table` (CSV), `edf` (EDF+ and BDF+) and `viatom`."""

"""A register-level chip, a synthetic patient and scenarios. They stand in for the SPI device and GPIO lines only."""

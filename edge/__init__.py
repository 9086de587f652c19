"""Pulseridge: breathing, pulse and SpO2 from a finger clip."""

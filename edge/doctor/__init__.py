"""Bring-up checks, in the order in which a builder needs them. Every failure says what to do."""

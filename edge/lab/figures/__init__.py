"""One Matplotlib figure for each method."""

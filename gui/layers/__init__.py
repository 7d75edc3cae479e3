"""What plots are drawn with: marks that paint themselves into a frame, on screen and in exports alike."""

"""Films: reading their frames, finding what moves in them, and following one thing through them."""

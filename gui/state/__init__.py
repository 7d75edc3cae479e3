"""What the widgets show and change, kept apart from them: the document, the cursor, and the latest result."""

"""The model's editor: equations, matrices and typed measurements. It is imported when it is first opened."""

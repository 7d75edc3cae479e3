"""Loops over plain numbers, which allocate nothing. They run as Python too, which is how most tests run them."""

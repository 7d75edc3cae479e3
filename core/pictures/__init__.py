"""The same Bayes rule on pictures: one model a file, and in `scenes` the lessons that are built on them."""

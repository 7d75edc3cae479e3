"""Linear algebra, scans and storage that the models and estimators share."""

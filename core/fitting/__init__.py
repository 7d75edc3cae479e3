"""Maximum likelihood. Every fit runs the project's own filters (`likelihood`) under one search (`maximiser`)."""

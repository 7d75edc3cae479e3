"""The panels that show a result in numbers: the scores and the step inspector."""

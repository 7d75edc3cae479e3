"""The widgets that edit one value, such as a number, a choice or a matrix, and the form that ties them to a scene."""

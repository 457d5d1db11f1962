"""What all the models share: array types, vector arithmetic, and the step from local fdrs to a threshold."""

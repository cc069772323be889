"""The Python classes, in the style of scikit-learn, over the same jobs as the command line."""

"""The book's own TFR forecast: a regression of each step on the steps before it."""

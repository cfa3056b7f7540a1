"""YAML text to checked values, and those to equations and studies."""

"""The simulator: command line, fleet generator, local launcher and central solve."""

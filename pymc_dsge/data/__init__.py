"""Reading data files, matching them to a model's observables, and storing results."""

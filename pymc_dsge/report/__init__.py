"""Tables and plots of results. They take xarray and pandas objects and know no model."""

"""Compiled algorithms: arrays in, arrays and a status out. They know no names and never raise."""

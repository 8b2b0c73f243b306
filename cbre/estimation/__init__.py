"""The mathematics of reliability: arrays in, numbers out."""

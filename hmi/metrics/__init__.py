"""Prometheus metrics, generated from the declarations."""

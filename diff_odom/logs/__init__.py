"""Bags, tables and parameter files in; trajectories and parameter files out."""

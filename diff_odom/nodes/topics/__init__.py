"""The nodes' inputs and outputs."""

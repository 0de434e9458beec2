"""A compiled kernel for any circuit of integer cells. docs/performance.md explains its stages."""

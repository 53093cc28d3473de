"""The NAFEMS challenge problem, as packaged studies."""

"""Epidemics in finite populations. They read a model's parameters and none of its formulas."""

"""Numbers in, domains, balls, quantities and roots. Nothing here knows about epidemics."""

"""Whatever users pass, turned into one checked form."""

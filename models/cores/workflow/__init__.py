"""Task graphs on clustered processors, with transfer times (Drozdov and others, 2018)."""

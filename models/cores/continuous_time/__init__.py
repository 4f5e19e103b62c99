"""Orders through a precedence graph in continuous time (Lazarev, Nekrasov, Pravdivets, 2018)."""

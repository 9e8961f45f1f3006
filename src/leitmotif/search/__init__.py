"""`find`: any theme in, its statements out."""

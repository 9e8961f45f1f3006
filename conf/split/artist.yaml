# Keeps artists apart, where each artist is a performance folder.
name: performance

# The folder given with --data, in whichever layout it has. With no --data, the generated corpus.
layout: auto

# The Wagner Ring Dataset and the leitmotif annotations, both unpacked below --data.
layout: ring

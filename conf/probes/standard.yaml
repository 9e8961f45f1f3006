# The paper's probes on a coarser grid, with those for old and live recordings.
defaults: [recording, _self_]
tempo: [50, 70, 85, 120, 150, 200]
pitch: [-12, -6, -4, -2, -1, 1, 3, 5, 6, 12]
replace: [start, middle, end, all]
shuffle: [start, middle, end, all]

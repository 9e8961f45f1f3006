# Section 4 of Krause et al. (2021).
defaults: [none, _self_]
tempo: [50, 60, 70, 80, 90, 110, 125, 150, 175, 200]
pitch: [-12, -11, -10, -9, -8, -7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
replace: [start, middle, end, all]
shuffle: [start, middle, end, all]

image: two_halls.png
resolution: 0.1
origin: [-13, -7, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196

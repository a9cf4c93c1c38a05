# A made-up office of 6 × 4 m, with a table and a door, as Nav2's map_saver would write it.
image: office.png
resolution: 0.05
origin: [-3.0, -2.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196

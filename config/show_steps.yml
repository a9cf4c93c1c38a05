# The steps of the scenario `show`. Times are in seconds.
- kind: text
  text: HELLO
  reach: 6
  hold: 2
- kind: image
  file: whale.png
  reach: 6
  hold: 22
  # A time, then the shift in x and y. The whale waits, dives, and comes up again.
  path: [2, 0, 0,  7, -1.5, -0.6,  12, 0, 0.8,  17, 1.5, -0.6,  22, 0, 0]

# The steps of the scenario `lab`. Times are in seconds.
- {kind: text, text: HI, box: [-2.0, -1.4, 2.0, 1.4], hold: 20}
- {kind: text, text: ●, outline: true, box: [-1.5, -1.5, 1.5, 1.5], spin: 0.04, hold: 26}
- {kind: text, text: ♥, outline: true, box: [-1.7, -1.6, 1.7, 1.6], hold: 20}

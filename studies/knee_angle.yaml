title: How much of the lower_limb score comes from the knee angle
note: New people, single windows. The angle's features use no EMG, and `best` cannot do without EMG.
settings:
  dataset: lower_limb
  train.keep: first_fold
  train.leak_gap: false
rows:
  EMG and angle: {}
  EMG alone:
    settings: {data.use_aux: false}
  angle alone:
    settings: {featurize.features: [course, tremor]}
    only: [svm]
columns:
  svm: {model: svm}
  best: {model: best}

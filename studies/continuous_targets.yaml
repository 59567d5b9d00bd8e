title: Joint angles and force from EMG alone
note: R² is the mean over subjects and targets. Each subject has a model, but for the row of new people.
settings:
  data.targets: auto
  train.keep: first_fold
  train.leak_gap: false
rows:
  ninapro_db5 E1, glove, repetition 5:
    settings: {dataset: ninapro_db5, data.exercises: [1]}
  lower_limb_uci, knee, last 30%:
    settings: {dataset: lower_limb_uci}
  grasp_force, last 30%:
    settings: {dataset: grasp_force}
  lower_limb_uci, knee, new people:
    settings: {dataset: lower_limb_uci, split.protocol: new_subject}
columns:
  Hudgins with ridge: {model: ridge, featurize.features: [hudgins], segment.history_ms: 0}
  ridge: {model: ridge}
  best: {model: best}

title: Our model against LibEMG's best feature group
note: Single windows, no voting. The baseline is given the same calibration windows, through our adaptation.
settings:
  train.keep: first_fold
  train.leak_gap: false
rows:  # `best` has its own features, so these are the baseline's: the winners of benchmarks/libemg_groups.py
  lower_limb, new subject:
    settings: {dataset: lower_limb}
    only: [best]  # LibEMG takes the angle for EMG, which no run of ours does; that script scores it so
  lower_limb, new subject, EMG alone:
    settings: {dataset: lower_limb, data.use_aux: false, featurize.features: [mswt]}
  myo_armband, new session:
    published: "0.9831"
    settings: {dataset: myo_armband, featurize.features: [ls9]}
  myo_armband, new subject, unlabelled training0 given:
    settings:
      dataset: myo_armband
      featurize.features: [ls9]
      split.protocol: new_subject
      split.max_per_class: 2000
      adapt: {method: unlabelled, session: training0, repetitions: all}
  myo_armband, new subject, one labelled cycle given:
    settings:
      dataset: myo_armband
      featurize.features: [ls9]
      split.protocol: new_subject
      split.max_per_class: 2000
      adapt: {method: labelled, session: training0, repetitions: 1}
  myo_armband, pre-trained on other people, labelled training0 given:
    published: "0.9831"
    settings:
      dataset: myo_armband
      featurize.features: [ls9]
      split.protocol: new_subject
      split.test: [Female0, Female1, Male0, Male1, Male2, Male3, Male4, Male5, Male6, Male7, Male8, Male9, Male10, Male11, Male12, Male13, Male14]
      split.max_per_class: 2000
      adapt: {method: labelled, session: training0, repetitions: all}
  longterm_myo, days 2 to 10, one labelled trial a day given:
    settings: {dataset: longterm_myo, split.protocol: new_session, adapt.method: labelled, featurize.features: [tstd]}
  kanoga25, new subject, one labelled trial given:
    published: "0.918"
    settings: {dataset: kanoga25, featurize.features: [ls9]}
  ninapro_db5 E1, repetition 5:
    settings: {dataset: ninapro_db5, data.exercises: [1], featurize.features: [ls9]}
  fingers10, trials 5 and 6:
    settings: {dataset: fingers10, featurize.features: [mswt]}
  hand_signs, new session:
    settings: {dataset: hand_signs, split.protocol: new_session, featurize.features: [tstd]}
columns:
  LibEMG's group with lda: {model: lda}
  best: {model: best}

title: Which muscle fired (Velásquez Rendón, 2023)
note: The published figures, on new bursts and on a new subject, are from other, unpublished data.
settings:
  dataset: muscles
  segment.method: bursts
  segment.bursts.rule: published
  segment.window_ms: 500
  split.per_subject: false
  split.folds: 1
rows:
  cnn: {published: "0.88, 0.40", settings: {model: cnn}}
  lstm: {published: "0.66, 0.33", settings: {model: lstm}}
  cnn_lstm: {published: "0.92, 0.48", settings: {model: cnn_lstm}}
columns:
  new bursts: {split.protocol: new_repetition}
  new subjects: {split.protocol: new_subject}

format_version: 2
motifs:
  Short:
    notes: G3:0.5 C4:1.5 Eb4
    trust: -0.5

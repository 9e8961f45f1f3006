format_version: 1
title: Every key of the format
remark: Two motifs, one inside the other.
motifs:
  Long:
    names: [Lang, The long one]
    notes: G3:0.5 C4:1.5 r:0.5 Eb4:1/3 D4:2/3 Ab4:2
    chords: "- C3+Eb3 C3 G2 F3+C4"
    tempo: 60
    metre: 3/4
    upbeat: 1/2
    key: Cm
    trust: -0.5
    holds: [Short]
    relatives: Other
    remark: With an upbeat.
    forms:
      - {chords: none, tempo: 120, trust: 1}
      - C4 D4 E4 F4
  Short: G3:0.5 C4:1.5 Eb4
  Other:
    file: other.mid

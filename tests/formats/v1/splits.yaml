version: 1
stored:
  train: {performances: [P1], seconds: {P1/work1: [0, 10]}}
  val: {performances: [P2], works: [work1]}
  test: {performances: [P3], works: [work2], measures: {work2: [3, null]}}

name: Heart failure
by: [sex]
covariates: [score]
persons:
  ref: stg_persons
  id: id
  birth: born
  entry: entered
  exit: exited
  start: Well
  events: {Ill: diagnosed, Dead: died, Lost: lost}
  absorbing: [Dead, Lost]
lexis:
  age: {from: 40, to: 100, step: 10}
rates:
  default: age + score
  Ill -> Lost: observed
model_free: {scale: age, start: 60, times: [70]}

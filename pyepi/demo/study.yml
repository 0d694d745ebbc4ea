# A simulated country in 2000-2024, with one chronic disease and three causes of death.
# Change anything here and run it again with `pyepi run`, or copy it for a register of your own.
name: demo

# Every table is divided by these columns, and every model is fitted within them.
by: [sex]

# One row a person. The values name its columns.
persons:
  file: register.parquet
  id: id
  birth: born
  entry: entered # 1 January 2000, birth or immigration
  exit: exited # death, emigration or the end of 2024
  start: Well
  events:
    # A diagnosis before entry makes a prevalent case, not an event.
    Ill: diagnosed
    # Causes of death by ICD-10 chapter. The first that fits is taken, so Other gets the rest.
    Cancer: {date: died, code: cause, prefixes: [C]}
    CVD: {date: died, code: cause, prefixes: [I]}
    Other: died
  absorbing: [Cancer, CVD, Other]

# The cells that events and person-years are counted in. With cohort they are Lexis triangles.
lexis:
  age: {from: 0, to: 100, step: 1}
  period: {from: 2000, to: 2025, step: 1}
  cohort: {step: 1}

# A Poisson model for each transition: a natural spline in age, and a steady change over time.
rates:
  default: ns(age, n_knots=3) + period
  Well -> Ill: ns(age, knots=[20, 45, 60, 75, 90]) + period

# Years of life lost to the disease, at the rates of each of these dates.
yll:
  well: Well
  ill: Ill
  ages: {from: 30, to: 90, step: 5}
  periods: {from: 2000, to: 2025, step: 5}
  max_age: 100

# How much of the rise in prevalence is due to more diagnoses, and how much to longer lives.
prevalence:
  well: Well
  ill: Ill
  periods: {from: 2000, to: 2025, step: 5}
  model: ns(age, knots=[15, 45, 65, 85]) # smooths the prevalence counted on 1 January 2000

# The lifetime risk of the disease and of each cause of death at the rates of 2020,
# and how men differ from women.
probabilities:
  start: {state: Well, age: 0, period: 2020}
  hold: [period]
  times: {from: 0, to: 100, step: 5}
  max_age: 100
  risks: [Ill]
  compare: {sex: F}

# Rate ratios and differences: men against women, by age, in 2020.
contrasts:
  men: {reference: {sex: F}, at: {period: [2020]}}

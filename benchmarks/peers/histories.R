# Rscript histories.R DMLATE: simLexis for 10,000 persons of each sex from age 70, over 12 years.
suppressMessages(library(Epi)); set.seed(1)
persons <- read.csv(commandArgs(TRUE)[1])
lexis <- Lexis(entry = list(age = dodm - dobth, duration = 0), exit = list(duration = dox - dodm), notes = FALSE,
               exit.status = factor(!is.na(dodth), labels = c("DM", "Dead")), data = persons)
lexis <- cutLexis(lexis, lexis$doins - lexis$dodm, "duration", new.state = "Ins", new.scale = "on_insulin")
rows <- splitLexis(lexis, 0:60 / 4, "duration")

one_sex <- function(sex) {
  fit <- function(from, to, terms) glm(
    as.formula(sprintf('lex.Xst == "%s" ~ Ns(I(age + 0.125), knots = c(45, 60, 72, 85)) + %s + offset(log(lex.dur))', to, terms)),
    poisson, rows[rows$sex == sex & rows$lex.Cst == from, ])
  since_diagnosis <- "Ns(duration, knots = c(0.25, 1.5, 4, 9) - 0.125)"
  models <- list(DM = list(Ins = fit("DM", "Ins", since_diagnosis), Dead = fit("DM", "Dead", since_diagnosis)),
                 Ins = list(Dead = fit("Ins", "Dead", "duration + Ns(on_insulin, knots = c(0.25, 1.5, 5) - 0.125)")))
  start <- lexis[1, ]; start$age <- 70; start$duration <- 0; start$on_insulin <- NA; start$lex.Cst[] <- "DM"
  seconds <- system.time(lives <- simLexis(models, start, N = 10000, t.range = 12, n.int = 101))[["elapsed"]]
  c(seconds, sum(lives$lex.Xst == "Dead" & lives$duration + lives$lex.dur <= 12) / 20000)
}
found <- one_sex("F") + one_sex("M")
cat(sprintf('\n{"seconds": %f, "dead": %f}\n', found[1], found[2]))

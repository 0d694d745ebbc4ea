# Rscript first_treatment.R DMLATE ANSWER: split, three smooths, and risks with 1,000 draws.
suppressMessages({library(Epi); library(popEpi); library(mgcv)}); arguments <- commandArgs(TRUE); set.seed(1)
persons <- read.csv(arguments[1]); causes <- c("Dead", "OAD", "Ins")
dates <- as.matrix(persons[c("dodth", "dooad", "doins", "dox")])
first <- apply(dates, 1, which.min); years <- dates[cbind(seq_along(first), first)] - persons$dodm
followed <- data.frame(years, to = factor(c(causes, "DM")[first], c("DM", causes)))[years > 0, ]
lexis <- Lexis(exit = list(duration = years), exit.status = to, data = followed, notes = FALSE)

smooths <- system.time({
  rows <- splitMulti(lexis, duration = 0:180 / 12); rows$middle <- rows$duration + 1 / 24
  models <- sapply(causes, function(cause)
    gam.Lexis(rows, ~ s(middle, k = 20), from = "DM", to = cause, verbose = FALSE), simplify = FALSE)
})[["elapsed"]]
time <- 0:1000 / 100
risks <- system.time(found <- ci.Crisk(models, data.frame(middle = time), nB = 1000))[["elapsed"]]
write.csv(data.frame(time, state = rep(sub("Surv", "DM", dimnames(found$Crisk)[[2]]), each = length(time)),
                     estimate = c(found$Crisk[, , 1])), arguments[2], row.names = FALSE)
cat(sprintf('\n{"smooths": %f, "risks": %f}\n', smooths, risks))

# Rscript life_lost.R RATES ANSWER: Epi::yll by three methods, from our rates at monthly steps.
suppressMessages(library(Epi)); arguments <- commandArgs(TRUE)
rates <- read.csv(arguments[1], colClasses = c(sex = "character")); ages <- 30:90

seconds <- system.time(lost <- lapply(split(rates, rates[c("sex", "period")]), function(x) {
  years <- function(...) tail(yll(int = 1 / 12, muD = x$ill, age.in = 30, A = ages, note = FALSE, ...), length(ages))
  data.frame(sex = x$sex[1], period = x$period[1], age = ages,
             method = rep(c("susceptible", "immune", "total"), each = length(ages)),
             estimate = c(years(muW = x$well, lam = x$onset), years(muW = x$well), years(muW = x$total)))
}))[["elapsed"]]
write.csv(do.call(rbind, lost), arguments[2], row.names = FALSE)
cat(sprintf('{"seconds": %f}\n', seconds))

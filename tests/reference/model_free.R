# Makes tests/model_free/data: a small illness-death cohort with recovery, late entry and ties,
# and what survival and popEpi give for it. Run from the repository's root.
suppressMessages({library(survival); library(popEpi)})
set.seed(4)
save <- function(x, name) write.csv(x, sprintf("tests/model_free/data/%s.csv", name), row.names = FALSE, na = "")
n <- 120
wait <- function(rate) ceiling(4 * rexp(n, rate)) / 4
p <- data.frame(id = 1:n, sex = rep(c("F", "M"), n / 2), born = 1950)
p$entry <- 2000 + ifelse(runif(n) < 0.6, 0, wait(0.7))
p$ill <- p$entry + wait(0.25)
p$well <- p$ill + wait(0.2)
p$dead <- p$entry + wait(0.15)
p$exit <- pmin(p$dead, p$entry + 1 + wait(0.1))
p$dead[p$dead > p$exit] <- NA
p$ill[p$ill >= p$exit] <- NA
p$well[p$well >= p$exit] <- NA
save(p, "cohort")

s <- do.call(rbind, lapply(1:n, function(i) with(p[i, ], {
  cuts <- c(entry, na.omit(c(ill, well)), exit) - born
  from <- c("Well", "Ill", "Well")[seq_len(length(cuts) - 1)]
  data.frame(id, sex, start = head(cuts, -1), stop = cuts[-1], from,
             to = c(from[-1], if (is.na(dead)) "censored" else "Dead"))
})))
times <- c(51, 52.1, 54, 57)
at <- function(fit) summary(fit, times = times)
km <- na <- aj <- occupancy <- NULL
for (sex in c("F", "M")) {
  d <- s[s$sex == sex, ]
  for (state in c("Well", "Ill", "(all)")) {
    rows <- if (state == "(all)") transform(d, out = to == "Dead") else transform(d[d$from == state, ], out = to != "censored")
    f <- at(survfit(Surv(start, stop, out) ~ 1, rows, conf.type = "log-log"))
    km <- rbind(km, data.frame(sex, state, time = times, estimate = f$surv, ci_lower = f$lower, ci_upper = f$upper))
    if (state == "(all)") next
    risks <- survfit(Surv(start, stop, factor(to, c("censored", setdiff(c("Well", "Ill", "Dead"), state)))) ~ 1, rows, id = seq_len(nrow(rows)))
    for (to in risks$states[-1]) {
      rows$this <- rows$to == to
      f <- at(survfit(Surv(start, stop, this) ~ 1, rows, ctype = 1))
      margin <- exp(qnorm(0.975) * f$std.chaz / f$cumhaz)
      key <- data.frame(sex, from_state = state, to_state = to, time = times)
      na <- rbind(na, cbind(key, estimate = f$cumhaz, ci_lower = f$cumhaz / margin, ci_upper = f$cumhaz * margin))
      aj <- rbind(aj, cbind(key, estimate = at(risks)$pstate[, risks$states == to]))
    }
  }
  f <- survfit(Surv(start, stop, factor(to, c("censored", "Well", "Ill", "Dead"))) ~ 1, d, id = id,
               istate = factor(from, c("Well", "Ill", "Dead")), p0 = c(1, 0, 0))
  occupancy <- rbind(occupancy, data.frame(sex, state = rep(f$states, each = 4), time = times, estimate = c(at(f)$pstate)))
}
save(km, "kaplan_meier"); save(na, "nelson_aalen"); save(aj, "aalen_johansen"); save(occupancy, "state_occupancy")

# Without late entry, survival's jackknife variance of a competing risk is the delta method's.
first <- s[!duplicated(s$id), ]
f <- survfit(Surv(stop - start, factor(to, c("censored", "Ill", "Dead"))) ~ 1, first, conf.type = "log-log")
g <- summary(f, times = c(1, 3, 6))
save(data.frame(from_state = "Well", to_state = rep(f$states[-1], each = 3), time = g$time,
                estimate = c(g$pstate[, -1]), ci_lower = c(g$lower[, -1]), ci_upper = c(g$upper[, -1])), "first_events")

cells <- data.frame(age = seq(0, 85, 5), years = round(runif(18, 500, 5000)))
cells$deaths <- rpois(18, cells$years * exp(-8 + 0.07 * cells$age))
cells$reference <- signif(exp(-8.5 + 0.075 * cells$age), 3)
save(cells, "cells")
r <- rate(cells, obs = deaths, pyrs = years, adjust = age, weights = list(age = stdpop18$nordic))
print(as.data.frame(r), digits = 10)
print(as.data.frame(sir(cells, deaths, years, ref.data = cells, ref.rate = reference, adjust = age, conf.type = "univariate")), digits = 10)
cat(stdpop18$nordic, "\n")

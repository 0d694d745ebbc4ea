# Makes rate_models.csv: Rscript rate_models.R (needs Epi and mgcv).
# The cells are those of tests/rates/cells.py.
suppressMessages({library(Epi); library(mgcv)})
d <- expand.grid(age = seq(41, 79, 2), period = seq(2001, 2019, 2), group = c("a", "b", "c"))
i <- seq_len(nrow(d)); g <- as.integer(d$group); d$cohort <- d$period - d$age
d$years <- 4000 * (1.5 + sin(i))
mean <- with(d, years * exp(-5 + 0.06 * (age - 60) + 0.3 * sin(age / 5) * (g - 1) -
                              0.02 * (period - 2010) + 0.1 * cos(cohort / 6) + 0.2 * g))
d$events <- floor(mean + 2 * sqrt(mean) * sin(i^2) + 0.5)
at <- data.frame(age = c(35, 52.3, 70), period = c(2003, 2011.5, 2024), group = c("a", "b", "c"))
at$cohort <- at$period - at$age; z <- qnorm(0.975)
out <- list(); keep <- function(name, x) out[[name]] <<- as.vector(x)
limits <- function(m, at, link = exp) {
  p <- suppressWarnings(predict(m, transform(at, years = 1), se.fit = TRUE))
  link(c(p$fit, p$fit - z * p$se.fit, p$fit + z * p$se.fit))
}
poisson_fit <- function(terms, family = poisson)
  glm(as.formula(paste("events ~ offset(log(years)) +", terms)), family, d, control = glm.control(1e-11))
A <- "Ns(age, knots = c(45, 55, 65, 75))"; P <- "Ns(period, knots = c(2003, 2010, 2017))"
C <- "Ns(cohort, knots = c(1930, 1945, 1955, 1970))"; APC <- paste(A, P, C, sep = "+")
models <- c(spline = paste(A, "+ period + group"), interaction = paste(A, "* group + period:group"),
            nested = paste(A, ":group"), polynomial = "poly(age, 3) * poly(period, 2)",
            steps = "cut(age, c(-Inf, 50, 70, Inf), right = FALSE) * group", apc = APC)
for (name in names(models)) {
  m <- poisson_fit(models[name]); keep(paste0(name, "_rates"), limits(m, at))
  keep(paste0(name, "_fit"), c(m$rank, deviance(m), AIC(m), sum(resid(m, "pearson")^2) / m$df.residual))
}
keep("quasi_rates", limits(poisson_fit(models["spline"], quasipoisson), at))
sparse <- transform(d, events = floor(events / 120 + (1 + sin(7 * i)) / 2), years = years / 120)
keep("sparse_dispersion", gam(events ~ age + offset(log(years)), quasipoisson, sparse)$scale)
keep("reference_intercept", ci.exp(poisson_fit(
  "Ns(age, knots = c(45, 55, 65, 75), ref = 60) + relevel(group, 'b')"))[c(1, 5, 6), ])
keep("knots", quantile(rep(d$age, d$events), (1:7 - 0.5) / 7))

smooths <- c(smooth = "s(age, k = 12)", smooth_by = "group + s(age, by = group, k = 8) + s(period, k = 5)")
for (name in names(smooths)) {
  m <- gam(as.formula(paste("events ~ offset(log(years)) +", smooths[name])), poisson, d, method = "REML")
  keep(paste0(name, "_rates"), limits(m, at)); keep(paste0(name, "_fit"), c(sum(m$edf), deviance(m)))
}

m <- glm(cbind(events, round(years / 10) - events) ~ Ns(age, knots = c(45, 55, 65, 75)) + group,
         binomial("log"), d, control = glm.control(1e-13, 100), start = c(-3, rep(0, 5)))
keep("prevalence", limits(m, at)); keep("prevalence_fit", c(deviance(m), AIC(m)))

m <- poisson_fit(models["interaction"]); to <- transform(at, years = 1); from <- transform(to, age = 60, group = "a")
design <- function(x) model.matrix(~ Ns(age, knots = c(45, 55, 65, 75)) * group + period:group,
                                   transform(x, group = factor(group, c("a", "b", "c"))))
keep("ratio", ci.exp(m, ctr.mat = design(to) - design(from)))
line <- data.frame(age = 50 + seq(0.001, 20, 0.002), period = 2000 + seq(0.001, 20, 0.002), group = "b")
rate <- as.vector(exp(design(line) %*% coef(m))); gradient <- colSums(0.002 * rate * design(line))
keep("cumulative", c(0.002 * sum(rate), sqrt(gradient %*% vcov(m) %*% gradient)))

knots <- list(A = c(45, 55, 65, 75), P = c(2003, 2010, 2017), C = c(1930, 1945, 1955, 1970))
apc <- function(parm, ...) apc.fit(A = d$age, P = d$period, D = d$events, Y = d$years, model = "ns",
                                   npar = knots, parm = parm, dr.extr = "D", print.AOV = FALSE, ...)
invisible(capture.output(by_cohort <- apc("ACP", ref.c = 1950), by_period <- apc("APC", ref.p = 2011)))
keep("drift", 100 * (by_cohort$Drift[1, ] - 1))
for (part in c("Age", "Per", "Coh")) {
  keep(paste0("cohort_", part), by_cohort[[part]][c(1, 4, 9), 2:4])
  keep(paste0("period_", part), by_period[[part]][c(1, 4, 9), 2:4])
}
nested <- lapply(c(A, paste(A, "+ period"), paste(A, "+", P), paste(A, "+", C), APC), poisson_fit)
keep("submodel_deviance", sapply(nested, deviance))
p <- function(a, b, family = poisson) anova(nested[[a]], nested[[b]], test = "Chisq")[2, 5]
keep("submodel_p", c(p(2, 3), p(2, 4), p(3, 5), p(4, 5)))
keep("submodel_p_quasi", anova(update(nested[[4]], formula(nested[[4]]), family = quasipoisson),
                               poisson_fit(APC, quasipoisson), test = "F")[2, 6])
writeLines(paste(names(out), sapply(out, function(x) paste(signif(x, 10), collapse = ",")), sep = ","),
           "rate_models.csv")

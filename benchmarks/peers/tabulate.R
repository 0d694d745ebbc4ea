# Rscript tabulate.R pyears|Epi|popEpi REGISTER ANSWER: events and person-years in squares.
# The clock starts when the spells are ready.
arguments <- commandArgs(TRUE); tool <- arguments[1]
suppressMessages({library(survival); if (tool != "pyears") {library(Epi); library(data.table)}})
values <- matrix(readBin(arguments[2], "double", file.size(arguments[2]) / 8), ncol = 6)
persons <- setNames(as.data.frame(values), c("sex", "born", "entered", "exited", "diagnosed", "died"))
rm(values)

spells <- with(persons, {
  ill <- !is.na(diagnosed); dead <- !is.na(died)
  well <- data.frame(sex, born, from = "Well", start = entered, end = ifelse(ill, diagnosed, exited),
                     to = ifelse(ill, "Ill", ifelse(dead, "Dead", "Well")))
  later <- data.frame(sex, born, from = "Ill", start = pmax(entered, diagnosed), end = exited,
                      to = ifelse(dead, "Dead", "Ill"))[ill, ]
  rbind(well, later)
})
spells <- spells[spells$end > spells$start, ]
transitions <- list(c("Well", "Ill"), c("Well", "Dead"), c("Ill", "Dead"))
by_state <- split(spells, spells$from)

with_pyears <- function() do.call(rbind, lapply(transitions, function(move) {
  x <- by_state[[move[1]]]
  cells <- pyears(Surv(end - start, to == move[2]) ~ sex + tcut(start - born, 0:100, 0:99) +
                    tcut(start, 2000:2025, 2000:2024), data = x, scale = 1)
  data.frame(from_state = move[1], to_state = move[2],
             expand.grid(sex = 0:1, age = 0:99, period = 2000:2024),
             events = c(cells$event), person_years = c(cells$pyears))
}))

with_splitting <- function() {
  states <- c("Well", "Ill", "Dead")
  lexis <- Lexis(entry = list(age = start - born, period = start), exit = list(period = end),
                 entry.status = factor(from, states), exit.status = factor(to, states),
                 data = spells, notes = FALSE, tol = 0)[c("age", "period", "lex.dur", "lex.Cst", "lex.Xst", "lex.id", "sex")]
  rows <- if (tool == "Epi") splitLexis(splitLexis(lexis, 0:100, "age"), 2000:2025, "period")
          else popEpi::splitMulti(lexis, age = 0:100, period = 2000:2025)
  rows <- as.data.table(as.list(rows))
  do.call(rbind, lapply(transitions, function(move)
    rows[lex.Cst == move[1],
         .(from_state = move[1], to_state = move[2], events = sum(lex.Xst == move[2]), person_years = sum(lex.dur)),
         .(sex, age = floor(age + lex.dur / 2), period = floor(period + lex.dur / 2))][age < 100]))
}

seconds <- system.time(cells <- if (tool == "pyears") with_pyears() else with_splitting())[["elapsed"]]
cells$sex <- c("F", "M")[cells$sex + 1]
write.csv(cells, arguments[3], row.names = FALSE)
cat(sprintf('{"seconds": %f}\n', seconds))

# Writes the made-up R files that tests/extracts reads. Run from the project's root.
persons <- data.frame(
  id = c(1, 2, 1234567890),
  sex = factor(c("F", "M", NA), levels = c("M", "F")),
  born = as.Date(c("1950-01-28", NA, "9999-12-31")),
  bmi = c(21.125, NA, 30),
  seen = as.POSIXct(c("2010-01-28 00:10", NA, "2010-07-01 00:00"), tz = "Europe/Copenhagen"),
  count = c(1L, NA, 3L),
  note = c("\u00e6", NA, "c")
)
class(persons) <- c("tbl_df", "tbl", "data.frame")
other <- data.frame(x = 1:2)
saveRDS(persons, "tests/extracts/data/persons.rds")
save(other, persons, file = "tests/extracts/data/persons.rda", compress = "xz")

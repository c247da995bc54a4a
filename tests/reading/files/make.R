# Makes the R and SAS files here, from invented rows: Rscript make.R
# It needs the packages survival, haven and bit64.
library(survival)

time1 <- c(1, 2.5, 4); event1 <- c(1, 0, 1); time2 <- c(3, 6, 7); event2 <- c(0, 1, 1)
plain <- data.frame(time1, event1, time2, event2)
changed <- function(...) { frame <- plain; frame[names(list(...))] <- list(...); frame }
holding <- function(...) structure(list(...), class = "data.frame", row.names = 1:3)
origin <- as.Date("2020-01-31")

labelled <- changed(
  event1 = haven::labelled(1 - event1, c(Relapse = 0, Censored = 1)),
  event2 = haven::labelled(as.integer(2 - event2), c(dead = 1L, alive = 2L)),
  weight = structure(c(70, 80, 90), label = "Weight in kg")
)
staged <- holding(
  time = time1, event = event1, stage = haven::labelled(c(2, 1, 2), c(Mild = 1, Grave = 2))
)
durations <- changed(
  time1 = as.difftime(time1 * 24, units = "hours"), time2 = as.difftime(time2 / 7, units = "weeks")
)
long_integers <- changed(time2 = bit64::as.integer64(time2), event1 = bit64::as.integer64(event1))
long_gap <- changed(time2 = bit64::as.integer64(c(-3, NA, 7)))
factors <- changed(event1 = factor(c("dead", "alive", "dead")), event2 = event2 == 1)
gaps <- changed(event1 = factor(c("dead", NA, "alive")), event2 = c(NA, TRUE, FALSE), time2 = c(1L, 2L, NA))
dates <- data.frame(
  start = origin, end1 = as.POSIXct("2020-01-31", tz = "UTC") + time1 * 86400, event1,
  end2 = origin + time2, event2
)
surv <- holding(relapse = Surv(time1, event1), cens = Surv(time2, event2 + 1), age = c(50, 60, 70))
surv_long <- data.frame(id = rep(1:3, 2), eye = rep(1:2, each = 3))
surv_long$y <- Surv(c(time1, time2), c(event1, event2))
surv_kinds <- holding(
  right = Surv(time1, event1),
  left = Surv(time2, event2, type = "left"),
  between = Surv(c(NA, 2, 3), c(1, 4, NA), type = "interval2"),
  late = Surv(c(0, 1, 0), time2, event2),
  states = Surv(time2, factor(c("none", "relapse", "death"), c("none", "relapse", "death")))
)
user_missing <- holding(
  left1 = time1, right1 = haven::labelled_spss(c(2, 99, 5), na_values = 99),
  left2 = time2, right2 = haven::labelled_spss(c(-1, 8, 9), na_range = c(-9, -1))
)
cluttered <- plain
cluttered$visits <- list(1, 1:2, "none")
cluttered$scores <- matrix(1:6, 3)
cluttered$when <- as.POSIXlt(origin + 1:3)
as_matrix <- as.matrix(plain)
formula <- y ~ x
model <- function(x) x
rm(changed, holding)
save(list = ls(), file = "classes.rda")
saveRDS(setNames(surv, c("relapse", "death", "age")), "trial.rds")
saveRDS(as_matrix, "matrix.rds", version = 2)

# What a session leaves in a workspace beside the data, and vectors that R stores compactly.
local({
  compact <- data.frame(left1 = 2:0, right1 = sort(c(5, 3, 4)), left2 = as.character(1:3), right2 = as.numeric(9:7))
  compact$seen <- as.Date(c(NA, Inf, 1), origin = "1970-01-01")
  session <- new.env(parent = baseenv())
  delayedAssign("promise", stop("never"), globalenv(), session)
  session$places <- list(.BaseNamespaceEnv, as.environment("package:stats"), as.raw(1:5), 1:1e8)
  session$compiled <- compiler::cmpfun(eval(quote(function(x) sapply(x, function(y) y ~ x + x)), baseenv()))
  objects <- list2env(c(setNames(as.list(1:1200), paste0("x", 1:1200)), session = session, compact = list(compact)))
  suppressWarnings(save(list = sort(ls(objects)), envir = objects, file = "session.rda", compress = "xz"))
  suppressWarnings(saveRDS(list(session = session, compact = compact), "session.txt.rds", ascii = TRUE))
})

haven::write_sas(cbind(plain, seen = origin + time2, origin), "pairs.sas7bdat")
system("gzip -9nf pairs.sas7bdat")

# Writes the real data sets of studies/real.toml from their R packages. Usage: Rscript real_data.R FOLDER
# Ties are broken with uniform noise of the data's resolution, so that log densities can be compared.
folder <- commandArgs(trailingOnly = TRUE)[1]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)

jitter_by <- function(x, width) x + width * (runif(length(x)) - 0.5)
# Five folds of whole subjects, at random.
dealt <- function(subject) sample(rep_len(0:4, length(unique(subject))))[match(subject, unique(subject))]
rows_of <- function(t, x, subject = seq_along(t), fold = dealt(subject)) {
  x <- matrix(x, nrow = length(t))
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  data.frame(t = t, x, fold = fold, subject = match(subject, unique(subject)))
}

# Each set's package, its table there, and how that becomes rows.
sets <- list(
  cd4 = list("gamlss.data", "CD4", function(d) rows_of(d$age, d$cd4 + runif(nrow(d)))),
  grip = list("gamlss.data", "grip", function(d) rows_of(d$age, jitter_by(d$grip, 1))),
  head = list("gamlss.data", "dbhh", function(d) rows_of(d$age, jitter_by(d$head, 0.1))),
  lung = list("gamlss.data", "lungFunction", function(d) rows_of(d$age, ifelse(d$slf < 1, d$slf, runif(nrow(d), 0.995, 1)))),
  mcycle = list("MASS", "mcycle", function(d) rows_of(d$times, jitter_by(d$accel, 1.34))),
  chicks = list("datasets", "ChickWeight", function(d) rows_of(d$Time, jitter_by(d$weight, 1), as.character(d$Chick))),
  gdp = list("gapminder", "gapminder", function(d) rows_of(d$year, d$gdpPercap, as.character(d$country))),
  wage = list("AER", "CPS1988", function(d) {
    d <- d[sample(nrow(d), 5000), ]
    rows_of(d$experience, exp(jitter_by(log(d$wage), 0.12)))
  }),
  stocks = list("datasets", "EuStockMarkets", function(d) {
    returns <- 100 * diff(log(unclass(d)))
    day <- which(rowSums(returns == 0) == 0) - 1 # An exact zero is a holiday.
    rows_of(day, returns[day + 1, ], day %/% 10, day %/% 10 %% 5)
  }),
  hourly = list("nycflights13", "weather", function(d) {
    d <- d[d$origin == "EWR" & !is.na(d$temp), ]
    day <- as.numeric(difftime(d$time_hour, as.POSIXct("2013-01-01", tz = "UTC"), units = "days"))
    rows_of(day, jitter_by(d$temp, 1), day %/% 3, (day %/% 3 + 3) %% 5)
  })
)

for (name in names(sets)) {
  package <- sets[[name]][[1]]
  if (!nzchar(system.file(package = package))) {
    message("left out ", name, ", which needs the R package ", package)
    next
  }
  loaded <- new.env()
  data(list = sets[[name]][[2]], package = package, envir = loaded)
  set.seed(1)
  rows <- sets[[name]][[3]](loaded[[sets[[name]][[2]]]])
  write.csv(rows, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
}

library(driftmix)
if (!driftmix_available()) quit()
fails_with <- function(work, words) grepl(words, tryCatch(work, error = conditionMessage)[1], fixed = TRUE)

# A model answers for its own rows, and survives being saved.
model <- driftmix(weight ~ Time, ChickWeight, subject = "Chick")
centiles <- quantile(model, c(0.1, 0.5, 0.9), at = c(10, 20))
stopifnot(
  identical(names(centiles), c("Time", "p", "quantile")),
  abs(centiles$quantile[5] / median(ChickWeight$weight[ChickWeight$Time == 20]) - 1) < 0.1,
  abs(mean(residuals(model))) < 0.15, abs(sd(residuals(model)) - 1) < 0.15,
  identical(predict(model, data.frame(Time = c(20, NA, 10))), centiles$quantile[c(5, NA, 2)]),
  abs(predict(model, data.frame(Time = 20, weight = centiles$quantile[6]), "cdf") - 0.9) < 1e-6,
  identical(dim(simulate(model, 2, seed = 1)), c(578L, 2L)),
  cor(simulate(model, seed = 1)$sim_1, ChickWeight$Time) > 0.7,
  fails_with(quantile(model, at = 99), "`extrapolate`"),
  fails_with(driftmix(weight ~ Tim, ChickWeight), "no column 'Tim'")
)
saveRDS(model, path <- tempfile())
stopifnot(identical(quantile(readRDS(path), c(0.1, 0.5, 0.9), at = c(10, 20)), centiles))
grDevices::pdf(NULL)
plot(model)
print(summary(model))

# Groups and subjects keep their kinds.
diets <- driftmix(weight ~ Time | Diet, ChickWeight, "node", subject = ~Chick, options = list(components = 16))
medians <- quantile(diets, 0.5, at = 21)
own <- driftmix_weights(diets, at = 21, subjects = TRUE)
test <- driftmix_test(weight ~ Time | Diet, ChickWeight, subject = "Chick")
stopifnot(
  identical(medians$Diet, factor(1:4)), medians$quantile[3] > medians$quantile[1],
  nrow(own) == 50, identical(own$Diet, ChickWeight$Diet[match(own$Chick, ChickWeight$Chick)]),
  test$p[1] < 0.01, nrow(attr(test, "pairs")) == 6
)
plot(diets)
plot(test)

# Names, labels and paths stay text, and dates stay dates.
set.seed(1)
odd <- data.frame(as.Date("2025-03-01") + rep(0:9, 24), rnorm(240, 10), c("NA", "=1+1", "a,\"b\" $(touch c)"))
names(odd) <- c("the day's date", "x, \"y\"; `z`", "--set")
odd[1, 2] <- NA
formula <- eval(call("~", as.name(names(odd)[2]), call("|", as.name(names(odd)[1]), as.name(names(odd)[3]))))
dated <- driftmix(formula, odd, "kde")
found <- quantile(dated, 0.5, at = as.Date("2025-03-05"))
folder <- file.path(tempdir(), "it's a \"folder\" $(touch c)")
ranking <- driftmix_compare(formula, odd, c("kde", "gamlss"), out = folder)
stopifnot(
  identical(names(found)[1:2], names(odd)[c(3, 1)]), setequal(found[[1]], odd[[3]]),
  all(found[[2]] == as.Date("2025-03-05")), abs(found$quantile - 10) < 1.5,
  identical(is.na(residuals(dated)), seq_len(240) == 1),
  nrow(ranking) == 2, file.exists(file.path(folder, "report.html")), !file.exists("c")
)
plot(dated)
stamps <- data.frame(when = as.POSIXct("2025-03-01", "America/New_York") + 3600 * 1:200, a = rnorm(200), b = rnorm(200))
pair <- driftmix(cbind(a, b) ~ when, stamps, "smooth")
stopifnot(identical(simulate(pair, 1, 1, at = stamps$when[7])$when, stamps$when[7]), ncol(simulate(pair, 2)) == 4)
plot(pair)

# Counts are repeated rows, and a column may give the folds.
counted <- data.frame(t = rep(1:4, 30), y = rnorm(120), arm = rep(c("a", "b"), each = 60), n = 1:3, part = 0:4)
repeated <- counted[rep(1:120, counted$n), ]
stopifnot(
  identical(
    driftmix_test(y ~ t | arm, counted, weights = "n", weight_kind = "counts")$p,
    driftmix_test(y ~ t | arm, repeated, independent = TRUE)$p
  ),
  fails_with(driftmix_test(y ~ t | arm, counted, weights = "n"), "`weight_kind` counts"),
  driftmix_compare(y ~ t, counted, "kde", fold = "part", folds = 2)$rows == 48
)

# The forms in which a chart is published.
chart <- driftmix(weight ~ Time, ChickWeight, subject = "Chick")
marks <- quantile(chart, pnorm(c(0, 2, 3)), at = 10)$quantile
beyond <- data.frame(Time = c(10, 99), weight = 2 * marks[3] - marks[2])
stopifnot(
  isTRUE(all.equal(driftmix_lms(chart, at = 10)$M, marks[1])),
  isTRUE(all.equal(predict(chart, beyond, "z-extended", outside = "missing"), c(4, NA), tolerance = 1e-6))
)

# Forecasts, velocities and paths.
cells <- data.frame(day = rep(0:4, each = 60))
cells <- transform(cells, a = 2 * day + rnorm(300, 0, 0.3), b = -day + rnorm(300, 0, 0.3))
moving <- driftmix(cbind(a, b) ~ day, cells, method = "drift", options = list(steps = 300, members = 1, layers = 0))
starts <- data.frame(day = c(NA, 1), a = 2, b = -1)
speeds <- predict(moving, starts, "velocity")
path <- driftmix_paths(moving, starts, at = 5, forecast = TRUE)
stopifnot(
  identical(colnames(speeds), c("a", "b")), is.na(speeds[1, ]), abs(speeds[2, ] - c(2, -1)) < 0.2,
  identical(names(path), c("point", "day", "a", "b")), abs(unlist(path) - c(2, 5, 10, -5)) < 0.5,
  abs(colMeans(simulate(moving, 500, seed = 1, at = 5, forecast = TRUE)) - c(5, 10, -5)) < 0.3,
  quantile(chart, 0.5, at = 23, forecast = TRUE)$quantile > quantile(chart, 0.5, at = 21)$quantile
)

# A series is found, and can be denied.
days <- data.frame(t = 1:300, x = as.numeric(arima.sim(list(ar = 0.8), 300)))
centile <- function(...) quantile(driftmix(x ~ t, days, "smooth", ...), 0.9, at = 150)$quantile
stopifnot(centile() == centile(series = TRUE), centile() != centile(independent = TRUE))

# A trial from data frames.
roster <- data.frame(id = sprintf("%03d", 1:12), arm = c("control", "new"), start = as.Date("2025-03-08"), age = 31:42)
readings <- merge(roster, data.frame(time = as.POSIXct("2025-03-01", "UTC") + 900 * 0:1343))
lowered <- readings$arm == "new" & readings$time >= as.POSIXct("2025-03-08", "UTC")
readings$gl <- round(pmax(150 - 20 * lowered + rnorm(nrow(readings), 0, 30), 40))
readings <- readings[c("id", "time", "gl")]
trial <- cgm_study(readings, roster, covariates = "age")
effect <- subset(trial$adjusted, population == "all" & endpoint == "mean")
stopifnot(
  identical(cgm_metrics(readings)$id, roster$id), nrow(cgm_episodes(readings)) == 72,
  identical(range(cgm_read(readings)$time), range(readings$time)), abs(effect$estimate + 20) < 4
)
lab <- data.frame(id = roster$id, before = 7 + 1:12 / 10, after = 7 + 1:12 / 10 - (roster$arm == "new") + rnorm(12, 0, 0.01))
trial <- cgm_study(readings, roster, outcomes = lab, outcome = list(a1c = c("before", "after")), visit = list(a = c(0, 2), b = c(3, 6)))
stopifnot(
  abs(trial$outcomes$estimate + 1) < 0.05, identical(unique(trial$visits$visit), c("a", "b")),
  identical(unique(cgm_forecast(readings, window = 3, min_hours = 48)$id), roster$id)
)

# Studies.
sweep_of <- function(out, ...) driftmix_sweep("paper", out, methods = "kde", scenarios = "paper", dims = 1, sizes = 20, replicates = 2, ...)
folders <- c(tempfile(), tempfile(), tempfile())
runs <- sweep_of(folders[1], grid = list(kde = list(bandwidth = c(0.5, 2))))
stopifnot(identical(runs$bandwidth, c(0.5, 0.5, 2, 2)), all(driftmix_diff(folders[1], folders[1])$agrees))
sweep_of(folders[2])
sweep_of(folders[3], search = list(kde = list(bandwidth = 9)))
stopifnot(!any(driftmix_diff(folders[2], folders[3])$agrees), nrow(driftmix_merge(folders[1:2], tempfile())) == 6)
table <- driftmix_table(folders[1], "l2", tempfile(fileext = ".csv"), where = list(bandwidth = 2))
stopifnot(all.equal(read.csv(table)$l2, mean(runs$l2[3:4])))
figure <- driftmix_figure(folders[1], "bandwidth", "l2", tempfile(fileext = ".pdf"))
stopifnot(file.size(figure) > 1000, grepl("no score 'l3'", try(driftmix_table(folders[1], "l3", table), silent = TRUE)))
plot(driftmix(weight ~ Time, ChickWeight, method = "smooth"), what = "density")

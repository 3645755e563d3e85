library(driftmix)
if (!driftmix_available()) quit()
pdf(NULL)
set.seed(1)
who <- rep(1:150, each = 4)
own <- rnorm(150)[who]
visits <- data.frame(id = paste("p", who), day = as.Date("2020-01-01") + sample(300, 150, TRUE)[who] + 90 * 0:3, arm = c("a", "b")[who %% 2 + 1])
visits[["blood fat"]] <- exp(own / 2 + rnorm(600, sd = 0.2))
visits$pressure <- 120 + 8 * own + 10 * (visits$arm == "b") + rnorm(600, sd = 4)
visits$ill <- as.numeric(own + rnorm(600) > 0.5)
visits$pressure[seq(1, 600, 7)] <- NA
model <- driftmix(cbind(`blood fat`, pressure, ill) ~ day + arm, visits, subject = id, discrete = "ill")
labels <- c("blood fat", "pressure", "ill")

# Each value has its own answers, also in rows that lack others.
z <- residuals(model)
stopifnot(
  identical(colnames(z), c(paste0("z_", labels), "z")), identical(is.na(z[, 2]), is.na(visits$pressure)), !anyNA(z[, "z"]),
  abs(sd(z[, 1]) - 1) < 0.1, all.equal(predict(model, visits[-4], type = "z")[, "z_pressure"], z[, 2])
)
at <- as.Date("2020-12-01")
bands <- driftmix_bands(model, at = at, probs = 0.5, given = list(arm = "a"))
limits <- predict(model, data.frame(day = at, arm = "a"), interval = "confidence")
stopifnot(identical(bands$value, labels), all.equal(unname(limits[1, "upr", ]), bands$upper), identical(dim(fitted(model)), c(600L, 3L)))

# A next visit.
patient <- data.frame(id = "007", day = at - c(270, 180, 90), arm = "a", pressure = c(135, NA, 137), ill = NA)
coming <- quantile(model, c(0.05, 0.95), at, history = patient, values = "pressure")
again <- predict(model, data.frame(id = "007", day = at, arm = "a"), interval = "prediction", level = 0.9, history = patient)
stopifnot(
  identical(coming$id, c("007", "007")), identical(coming$day, c(at, at)), coming$quantile[1] > 120, coming$quantile[2] < 148,
  all.equal(unname(again[1, -1, "pressure"]), coming$quantile)
)
plot(model, history = patient, values = "pressure", log = "y")
plot(model)

# Effects, and the values that differ.
effect <- subset(driftmix_effects(model), value == "pressure" & term == "arm" & aspect == "median")
test <- driftmix_test(cbind(`blood fat`, pressure, ill) ~ day | arm, visits, subject = id)
stopifnot(effect$level == "b", effect$lower < 10, effect$upper > 10, identical(subset(test, scope == "value" & p_adjusted < 0.05)$value, "pressure"))

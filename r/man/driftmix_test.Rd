\name{driftmix_test}
\alias{driftmix_test}
\alias{driftmix_contrast}
\alias{driftmix_compare}
\alias{driftmix_bands}
\title{Test groups, compare methods, and give bands}
\description{
  \code{driftmix_test} asks whether the distributions of some groups differ, and when, and
  \code{driftmix_contrast} by how much their centiles do. \code{driftmix_compare} ranks methods
  by their scores on held-out rows. \code{driftmix_bands} gives bootstrap bands for centiles or weights.
}
\usage{
driftmix_test(formula, data = NULL, subject = NULL, group = NULL, strata = NULL, out = NULL, ...,
              weights = NULL, site = NULL, subset = NULL)
driftmix_contrast(formula, data = NULL, at, probs = 0.5, subject = NULL, group = NULL,
                  weights = NULL, ..., site = NULL, subset = NULL)
driftmix_compare(formula, data = NULL, methods = NULL, subject = NULL,
                 group = NULL, weights = NULL, out = NULL, ..., fold = NULL, role = NULL,
                 site = NULL, subset = NULL)
driftmix_bands(formula, data = NULL, at, probs = NULL, method = NULL,
               subject = NULL, group = NULL, weights = NULL, ..., site = NULL, subset = NULL)
}
\arguments{
  \item{formula}{\code{value ~ time}, with any covariates after the time and any groups after a bar, as in
    \code{value ~ age + height + sex | arm}. Several values are \code{cbind(a, b) ~ time}, and several grouping terms are
    crossed. Times are numbers, \code{difftime}s, \code{Date}s or \code{POSIXct}s. A value may be text with censored cells,
    such as \code{"<0.5"}. The bands of quantiles also take a fitted model in its place.}
  \item{data}{A data frame. Rows that lack the time, a covariate or every value are skipped, with a message.}
  \item{subset}{Which rows to use, as in \code{\link{lm}}.}
  \item{fold}{A column of folds, numbered from 0. By default five are drawn.}
  \item{role}{In place of folds, a column of \code{"train"}, \code{"interp"} and \code{"forecast"}.}
  \item{subject, group, weights, strata, site}{Columns, as in \code{\link{driftmix}}. Groups are compared within strata.}
  \item{method, methods}{Names of methods. By default a comparison takes all, and bands take \code{"auto"}, or \code{"node"} for weights.}
  \item{at, probs}{The times, and the probabilities of the centiles. Without those, the bands are of a mixture's weights.}
  \item{out}{A folder in which to keep the tables, the figures and \file{report.html}.}
  \item{\dots}{Other flags of the command, such as \code{permutations}, \code{left_out_times}, \code{draws} and \code{seed}.
    Bands take \code{given}, a named list of covariates.}
}
\value{
  A data frame. That of a test has the overall result in its first row, and then a row for each time, and for each of several values; its attribute
  \code{pairs} has the test of each pair of groups.
}
\examples{
if (driftmix_available()) driftmix_test(weight ~ Time | Diet, ChickWeight, subject = "Chick")
}

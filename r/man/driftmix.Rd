\name{driftmix}
\alias{driftmix}
\alias{driftmix_available}
\title{Fit a distribution that changes over time}
\description{
  Fits the whole distribution of one or more values at every time. The result holds its model and its rows, so it
  survives \code{\link{saveRDS}}.

  The work is done by the \command{driftmix} command: the one that \code{options(driftmix.command = path)} or the
  environment variable \env{DRIFTMIX_COMMAND} names, or else the one on the \env{PATH}. \code{driftmix_available} says
  whether there is one.
}
\usage{
driftmix(formula, data = NULL, method = "auto", subject = NULL, group = NULL,
         weights = NULL, ...)
driftmix_available()
}
\arguments{
  \item{formula}{\code{value ~ time}, or \code{value ~ time | group}. Several values are \code{cbind(a, b) ~ time}. Times
    are numbers, \code{Date}s or \code{POSIXct}s.}
  \item{data}{A data frame. Rows with a missing value are skipped, with a message.}
  \item{method}{\code{"auto"} chooses and averages methods. \code{"moving"} and \code{"node"} are mixtures.}
  \item{subject, group, weights}{Columns, each as a name or a formula such as \code{~ id}. Rows of one subject are
    dependent. Each group gets its own distribution. Weights are counts or relative weights of the rows.}
  \item{\dots}{\code{support}, a pair of bounds such as \code{c(0, Inf)} or a list of pairs under the values' names;
    \code{options}, a list of the method's options; and the other flags of \command{driftmix fit}, such as \code{period},
    \code{window}, \code{seed} and \code{threads}.}
}
\value{An object of class \code{driftmix}; see \code{\link{predict.driftmix}}.}
\examples{
if (driftmix_available()) {
  model <- driftmix(weight ~ Time, ChickWeight, subject = "Chick")
  quantile(model, c(0.1, 0.5, 0.9), at = c(10, 20))
}
}

\name{driftmix_sweep}
\alias{driftmix_sweep}
\alias{driftmix_runs}
\alias{driftmix_merge}
\alias{driftmix_diff}
\alias{driftmix_figure}
\alias{driftmix_table}
\title{Run a study of methods, and print its results}
\description{
  \code{driftmix_sweep} computes those runs of a study that its folder lacks, and \code{driftmix_runs} reads them.
  \code{driftmix_merge} joins folders, and \code{driftmix_diff} says whether two agree.
  \code{driftmix_figure} and \code{driftmix_table} write one score for a paper.
}
\usage{
driftmix_sweep(study, out, ..., grid = list(), search = list())
driftmix_runs(folder)
driftmix_merge(folders, out)
driftmix_diff(a, b, tolerance = 0.001)
driftmix_figure(folder, x, y, out, ..., where = list())
driftmix_table(folder, y, out, ..., where = list())
}
\arguments{
  \item{study}{A study file, or the name of one that comes with driftmix, such as \code{"paper"}.}
  \item{out}{The result folder, or the file of a figure or a table.}
  \item{folder, folders, a, b}{Result folders.}
  \item{grid, search}{Values of options, as in \code{list(node = list(components = c(3, 10)))}. A grid runs each,
    and a search lets each fit choose among them.}
  \item{tolerance}{How far two means may differ, as a share of their size.}
  \item{x, y}{An axis, such as \code{"n"}, and a score, such as \code{"relative_l2"}.}
  \item{where}{The levels of other axes to keep, as in \code{list(dim = 1)}.}
  \item{\dots}{Further flags of the command, such as \code{methods}, \code{replicates}, \code{force} or \code{width}.}
}
\value{
  A data frame with a row for each run, or for \code{driftmix_diff}, for each method, cell and score.
  \code{driftmix_figure} and \code{driftmix_table} return \code{out}.
}
\examples{
if (driftmix_available()) {
  runs <- driftmix_sweep("paper", tempfile(), methods = "kde", scenarios = "paper", dims = 1,
                         sizes = 20, replicates = 3, grid = list(kde = list(bandwidth = 1:2)))
  aggregate(relative_l2 ~ bandwidth, runs, mean)
}
}

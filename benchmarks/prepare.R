# The job of `srb prepare`, done with R's survey package, for benchmarks/prepare.py.
# Usage: Rscript prepare.R BIRTHS.csv OUT.csv. Prints the CPU seconds from file to file.
suppressMessages(library(survey))
paths <- commandArgs(trailingOnly = TRUE)
began <- proc.time()

births <- read.csv(paths[1])
births$year <- 1900 + (births$b3 - 1) %/% 12

estimate <- function(rows) {
  # Summing by cluster first gives the same answer and is survey's quickest way to it.
  totals <- as.data.frame(rowsum(cbind(boys = rows$b4 == 1, girls = rows$b4 == 2) * rows$v005, rows$v001))
  if (min(colSums(totals > 0)) < 2) return(NA)
  totals$one <- 1
  design <- as.svrepdesign(svydesign(ids = ~1, weights = ~one, data = totals), type = "JK1")
  log_ratio <- function(w, data) log(sum(w * data$boys) / sum(w * data$girls))
  as.numeric(SE(withReplicates(design, log_ratio)))
}

periods <- NULL
for (region in split(births, births$v024)) {
  last <- NA
  for (year in sort(unique(region$year), decreasing = TRUE)) {
    if (is.na(last)) last <- year
    se <- estimate(region[region$year >= year & region$year <= last, ])
    if (isTRUE(se < 0.1) || last - year == 4 || !(year - 1) %in% region$year) {
      periods <- rbind(periods, data.frame(region = region$v024[1], year_from = year, se_log = se))
      last <- NA
    }
  }
}
write.csv(periods, paths[2], row.names = FALSE)
cat(sum((proc.time() - began)[1:2]), "\n")

#pragma once

namespace driftmix {

/// Lets every reader of tables take Stata, SPSS, SAS, Parquet and Feather files. ReadStat and Apache Arrow read them in
/// a Python process of its own, so a damaged file cannot bring this one down.
void enable_foreign_tables();

}  // namespace driftmix

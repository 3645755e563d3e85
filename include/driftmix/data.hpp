#pragma once

// Rows and tables, and reading and writing them.
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/data/columns.hpp"
#include "core/data/frame.hpp"
#include "core/data/groups.hpp"
#include "core/data/labels.hpp"
#include "core/data/observations.hpp"
#include "core/data/series.hpp"
#include "core/data/support.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/result_folder.hpp"
#include "core/io/series_file.hpp"
#include "core/io/table.hpp"
#include "harness/system/foreign_tables.hpp"

// These names are the interface. Any other that the headers above declare is internal.
namespace driftmix::released {
using driftmix::CellKind;
using driftmix::CellKinds;
using driftmix::ColumnChoice;
using driftmix::Columns;
using driftmix::Context;
using driftmix::CovariateColumn;
using driftmix::enable_foreign_tables;
using driftmix::Frame;
using driftmix::Groups;
using driftmix::Index;
using driftmix::Indices;
using driftmix::InputError;
using driftmix::Interval;
using driftmix::Labels;
using driftmix::Matrix;
using driftmix::Notes;
using driftmix::Observations;
using driftmix::read_series;
using driftmix::ResultFolder;
using driftmix::Series;
using driftmix::set_threads;
using driftmix::Table;
using driftmix::TableFormat;
using driftmix::to_csv;
using driftmix::to_vector;
using driftmix::Vector;
using driftmix::WeightKind;
}  // namespace driftmix::released

// Tables on their way in and out.
#include "core/io/files.hpp"
#include "core/io/result_folder.hpp"
#include "core/io/series_file.hpp"
#include "python/bindings/support.hpp"

namespace driftmix::bindings {
namespace {

/// A tuple of the name, kind, values and labels for each column.
nb::list columns_of(const Frame& frame) {
  const std::array<const char*, 5> kinds{"number", "integer", "date", "text", "clock"};
  nb::list columns;
  for (const Frame::Column& column : frame.columns()) {
    const char* kind = kinds[static_cast<std::size_t>(column.kind)];
    columns.append(nb::make_tuple(column.name, kind, to_vector(column.values), column.labels));
  }
  return columns;
}

/// The cells of the subjects, the groups or the strata, under their name. They are none where it is empty.
using LabelCells = std::pair<std::string, std::vector<std::string>>;

NamedSeries series_of_arrays(const Vector& t, const Matrix& x, const Vector& w, const Columns& columns,
                             const std::vector<LabelCells>& labels) {
  NamedSeries rows{{t, x, w}, columns.named_for(x.cols()), {}};
  const auto of = [&](Index i) { return i < count(labels) ? Labels::of(labels[i].first, labels[i].second) : Labels(); };
  rows.label(of(0), of(1), of(2));
  for (const Labels* own : {&rows.subjects, &rows.groups, &rows.strata}) {
    if (std::ranges::count(own->of_row, -1) > 0)
      throw InputError("some of the '{}' labels are blank or NA", own->column);
  }
  return rows;
}

}  // namespace

void bind_tables(nb::module_& module) {
  using Words = std::vector<std::string>;
  nb::class_<Frame>(module, "Frame").def("columns", columns_of);
  nb::class_<ResultFolder>(module, "ResultFolder")
      .def_ro("tables", &ResultFolder::tables)
      .def_prop_ro("provenance", [](const ResultFolder& folder) { return dump_json(folder.provenance); })
      .def("save", &ResultFolder::save);

  nb::class_<Document>(module, "Document").def(nb::init<std::string, std::string>());
  nb::class_<FormatWords>(module, "Format")
      .def(nb::init<std::string, std::string, std::string, std::string, std::string, bool>());
  nb::class_<ColumnChoice>(module, "ColumnChoice")
      .def(nb::init<std::string, Words, std::string, std::string, std::string, std::string>());
  nb::class_<Columns>(module, "Columns")
      .def(nb::init<std::string, Words, bool, bool>())
      .def_ro("time", &Columns::time)
      .def_ro("values", &Columns::values)
      .def_prop_ro("kind", &Columns::kind_of_times);
  const nb::class_<Table> opaque(module, "Table");
  nb::class_<NamedSeries>(module, "Rows").def_ro("columns", &NamedSeries::columns);

  module.def("read_table", [](const std::filesystem::path& path, const FormatWords& words) {
    return noted([&](Notes& notes) { return Table::read(path, words.format(), notes); });
  });
  module.def("parse_table", [](const Document& document, const FormatWords& words) {
    return noted([&](Notes& notes) { return Table(document.bytes, document.name, words.format(), notes); });
  });
  module.def("read_series", [](const Table& table, const ColumnChoice& choice) {
    return noted([&](Notes& notes) { return read_series(table, choice, notes); });
  });
  module.def("read_points", [](const Table& table, const Columns& columns, ColumnChoice choice) {
    if (!choice.group.empty() && !table.find(choice.group)) choice.group.clear();
    return noted([&](Notes& notes) { return read_points(table, columns, choice, notes); });
  });
  module.def("series_of_arrays", series_of_arrays);
}

}  // namespace driftmix::bindings

#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/io/json.hpp"
#include "core/io/series_file.hpp"
#include "harness/study/study.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

Observations parsed(const std::string& bytes, const TableFormat& format = {}, Notes* kept = nullptr) {
  Notes notes;
  return read_series(Table(decode_text(bytes, "data.csv"), "data.csv", format, notes), {},
                     kept != nullptr ? *kept : notes);
}

std::string utf16(std::string_view ascii) {
  std::string wide = "\xFF\xFE";
  for (const char c : ascii) wide += {c, '\0'};
  return wide;
}

}  // namespace

TEST_CASE("ordinary spellings of a table give the same series") {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): long samples are split on purpose.
  const std::vector<std::string> spellings{
      "t,x\n1,-2.5\n2,1200.25\n",
      "\ufefft,x\r\n1,-2.5\r\n2,1200.25",
      "T;X\r1;-2,5\r2;1.200,25\r",
      "sep=;\nt;x\n1;\u22122,5\n2;1\u00a0200,25\n",
      "x\ttime\n-2.5\t1\n1200.25\t2\n",
      "\"t\",\"x\"\n\"1\",\"-2,5\"\n\"2\",\"1200,25\"\n",
      "t,x\n1,-2.5\n2,\"1,200.25\"\n",
      "Growth study, 2024\n\nExported by the lab\nt,x\n,\n1,-2.5\n\n2,1200.25\nTotal,1197.75\nSource: invented\n",
      "# a comment\nt   x\n1  -2.5\n2  1200.25\n",
      "t,x\n(days),(kg)\n1,-2.5\nt,x\n2,1200.25\n",
      "\"\",\"t\",\"x\"\n\"1\",1,-2.5\n\"2\",2,1200.25\n",
      "t,gr\xF6\xDF"
      "e,who\n1,-2.5,\"a \"\"b\"\"\nc\"\n2,1200.25,d\n",
      "1,-2.5\n2,1200.25\n",
      utf16("t|x\n1|-2.5\n2|1200.25\n")};
  // NOLINTEND(bugprone-suspicious-missing-comma)
  for (const std::string& text : spellings) {
    CAPTURE(text);
    const Series series = parsed(text).series;
    CHECK(gap(series.t, to_vector({1, 2})) == 0);
    CHECK(gap(series.x, to_vector({-2.5, 1200.25})) == 0);
  }
}

TEST_CASE("text keeps every letter, and no code page is detected from a few") {
  CHECK(decode_text("\xE0\xE1", "a", {.encoding = "CP1255"}) == "אב");
  CHECK(decode_text("\xD0"
                    "a",
                    "a", {.encoding = "CP1258"}) == "Đa");
  CHECK(decode_text("cells/\xB5L,cells/\xB5L,\xB0"
                    "C",
                    "a") == "cells/µL,cells/µL,°C");
  CHECK(decode_text("t,y (µg/L)", "a") == "t,y (µg/L)");
  check_refused([] { (void)decode_text("\x8Ele\x9Dov\xE1", "a"); }, "encoding");
}

TEST_CASE("a width is a duration, with the year of ages") {
  const auto days = [](const char* text) { return parse_width("window", text, {.dated = true}).value(); };
  CHECK(gap(to_vector({days("1y"), days("+1d"), days(".5d"), days("90min"), days("2")}),
            to_vector({365.25, 1, 0.5, 0.0625, 2})) < 1e-12);
  for (const char* ambiguous : {"30m", "1:30"}) check_refused([&] { (void)days(ambiguous); }, "30min");
}

TEST_CASE("common date spellings give the same time") {
  for (const char* date : {"2025-03-17T21:05:00", "2025/03/17 21:05", "17.03.2025 21:05", "3/17/25 9:05 PM",
                           "17 Mar 2025 21:05", "17MAR25:21:05:00", "\"Monday, March 17th, 2025 9:05 pm\"",
                           "2025-03-17T21:05:00+02:00", "20250317T210500Z", "2025-03-17 21:05:00.000000"}) {
    CAPTURE(date);
    const Observations data = parsed(fmt::format("when,x\n{},1\n", date));
    CHECK(data.columns.format_time(data.series.t[0]) == "2025-03-17T21:05:00");
  }
  const Observations split = parsed("Date,Time,x\n2025-03-17,21:05,1\n");
  CHECK(split.columns.format_time(split.series.t[0]) == "2025-03-17T21:05:00");
}

TEST_CASE("rows with a missing value are skipped and counted") {
  Notes notes;
  CHECK(parsed("t,x\n1,NA\n2,5\n3,\n4,6\n,7\n", {}, &notes).series.size() == 2);
  CHECK(notes == Notes{"skipped 3 of 5 rows with a missing value"});
  CHECK(parsed("site,t,x\nA,NA,NA\nB,1,2\n").columns.time == "t");  // Such a row is no header.
}

TEST_CASE("what is wrong or ambiguous stops with its place and its remedy") {
  const Settings cases{{"t,x\n1,2\n2,oops\n3,4\n", "data.csv, line 3, column 2 ('x'): 'oops'"},
                       {"t,x\n1,2\n2,inf\n3,4\n", "not a finite number"},
                       {"t;x\n1;1,234\n2;5,678\n", "`decimal=comma`"},
                       {"t,x\n03/04/2025,1\n05/04/2025,2\n", "`date_order=dmy`"},
                       {"t,x\n2025-02-30,1\n2025-02-01,2\n", "line 2, column 1"},
                       {"t,x\n1,2\n2,3,4\n3,4\n", "line 3"},
                       {"t,x\n1,\"2\n2,3\n", "never closes"},
                       {"t,x,x\n1,2,3\n", "both called 'x'"},
                       {"t,x\n", "no rows"},
                       {"", "is empty"},
                       {"PK\3\4", "spreadsheet"},
                       {std::string(30000, ',') + "1\n", "at most 20000 columns"}};
  for (const auto& entry : cases) check_refused([&] { (void)parsed(entry.first); }, entry.second);
  CHECK(parsed("t;x\n1;1,234\n2;5,678\n", {.decimal = ','}).series.x(0, 0) == 1.234);
  const Vector days = parsed("t,x\n03/04/2025,1\n05/04/2025,2\n", {.date_order = DateOrder::dmy}).series.t;
  CHECK(days[1] - days[0] == 2);
  check_refused([] { (void)parse_json(std::string(100000, '[')); }, "nested");
}

TEST_CASE("a study with stray characters names their place") {
  for (const char* text : {"\nmethods = [\u201ckde\u201d]", "\n\u00e9 = 1", "\nseed = 1\u00ff"}) {
    check_refused([&] { (void)parse_study(text, "s.toml"); }, "s.toml, line 2");
  }
}

TEST_CASE("written cells keep their precision, and no formula runs") {
  CHECK(CsvWriter("=1+1", "-2.5", "a,\"b\"", 0.1 + 0.2, double{NAN}, 7).text() ==
        "'=1+1,-2.5,\"a,\"\"b\"\"\",0.30000000000000004,,7\n");
}

}  // namespace driftmix

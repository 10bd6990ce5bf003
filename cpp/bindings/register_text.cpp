#include <string_view>

#include "bindings/bindings.hpp"
#include "text/rows.hpp"

namespace ee::bindings {

void register_text(py::module_& module) {
  module.def("parse_rows",
             [](std::string_view text, char delimiter, char decimal_mark, std::string_view kinds) {
               Index rows = 0;
               {
                 const py::gil_scoped_release released;
                 rows = count_lines(text);
               }
               py::array_t<double> values({rows, static_cast<Index>(kinds.size())});
               double* to = values.mutable_data();
               std::vector<OddLine> odd;
               {
                 const py::gil_scoped_release released;
                 odd = parse_rows(text, {delimiter, decimal_mark, kinds}, to);
               }
               py::list lines;
               for (const auto& [line, begin, end] : odd)
                 lines.append(py::make_tuple(line, begin, end));
               return py::make_tuple(values, lines);
             });
}

}  // namespace ee::bindings

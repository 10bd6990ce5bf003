// The plain rows of a text table to numbers. Anything else is left to the caller.
#pragma once

#include <string_view>
#include <vector>

#include "kernels/api.hpp"

namespace ee {

struct Dialect {
  char delimiter;  // a space stands for any run of blanks
  char decimal_mark;
  std::string_view kinds;  // for each column: 'n' a number, a kind of dates.hpp, others text
};

// A line that is not a plain row: its number, and where its text lies.
struct OddLine {
  Index line, begin, end;
};

// Lines end in LF, CR LF or CR; the last need not end.
Index count_lines(std::string_view text);

// Fills a row of `values` for each line. Text and empty cells are NaN.
std::vector<OddLine> parse_rows(std::string_view text, const Dialect& dialect, double* values);

}  // namespace ee

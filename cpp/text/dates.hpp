// Dates and times of day in their usual forms. io/text/dates.py has the rules, and reads the rest.
#pragma once

#include <optional>
#include <string_view>

namespace ee {

// Whether a column's kind is one that `seconds_of` takes: 'c' for a time of day alone, and for a
// date 'Y', 'D' or 'M' by its first field, or 'E' if that is either the day or the month.
constexpr bool is_time_kind(char kind) {
  return kind == 'c' || kind == 'Y' || kind == 'D' || kind == 'M' || kind == 'E';
}

// Since 1970, or without a date since midnight. Nothing if the cell has another form.
std::optional<double> seconds_of(std::string_view cell, char kind);

}  // namespace ee

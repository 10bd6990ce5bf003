#include "text/dates.hpp"

#include <array>
#include <cstddef>

namespace ee {
namespace {

constexpr int kSecondsInDay = 86400;

// Each function takes what it reads off the front of the text.
bool take(std::string_view& text, std::string_view any_of) {
  if (text.empty() || any_of.find(text.front()) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

bool starts_with_digit(std::string_view text) {
  return !text.empty() && text.front() >= '0' && text.front() <= '9';
}

// -1 if there is no digit.
int whole_number(std::string_view& text, int most_digits) {
  if (!starts_with_digit(text)) return -1;
  int value = 0;
  for (; most_digits > 0 && starts_with_digit(text); --most_digits, text.remove_prefix(1)) {
    value = 10 * value + (text.front() - '0');
  }
  return value;
}

int month_or_number(std::string_view& text) {
  constexpr std::string_view kMonths = "JanFebMarAprMayJunJulAugSepOctNovDec";
  if (text.size() < 3 || starts_with_digit(text)) return whole_number(text, 2);
  const std::size_t at = kMonths.find(text.substr(0, 3));
  text.remove_prefix(3);
  return at != std::string_view::npos && at % 3 == 0 ? static_cast<int>(at / 3) + 1 : -1;
}

std::optional<int> days_since_1970(int year, int month, int day) {
  constexpr std::array<int, 13> kBefore = {0,   31,  59,  90,  120, 151, 181,
                                           212, 243, 273, 304, 334, 365};
  if (year < 100) year += year < 69 ? 2000 : 1900;  // as POSIX reads two digits
  // Every fourth year is a leap year within these limits. A leap day is left to the caller.
  if (year < 1969 || year > 2099 || month < 1 || month > 12) return std::nullopt;
  const auto m = static_cast<std::size_t>(month);
  if (day < 1 || day > kBefore[m] - kBefore[m - 1]) return std::nullopt;
  const int leap_days = ((month > 2 ? year : year - 1) - 1968) / 4;
  return 365 * (year - 1970) + leap_days + kBefore[m - 1] + day - 1;
}

std::optional<int> days(std::string_view& text, char kind) {
  const int first = whole_number(text, 4);
  if (text.empty()) return std::nullopt;
  const std::string_view mark = text.substr(0, 1);
  const int middle = take(text, "-/.") ? month_or_number(text) : -1;
  const int last = take(text, mark) ? whole_number(text, 4) : -1;
  if (first < 0 || middle < 0 || last < 0 || starts_with_digit(text)) return std::nullopt;
  // If the order is unknown, the sum does not depend on it; io/text/dates.py says how it is used.
  if (kind == 'E') return first + middle;
  if (kind == 'Y') return days_since_1970(first, middle, last);
  return kind == 'D' ? days_since_1970(last, middle, first) : days_since_1970(last, first, middle);
}

// hh:mm:ss on a 24-hour clock, with any decimals and any offset from UTC.
std::optional<double> time_of_day(std::string_view& text) {
  const int hours = whole_number(text, 2);
  const int minutes = take(text, ":") ? whole_number(text, 2) : -1;
  const int seconds = take(text, ":") ? whole_number(text, 2) : -1;
  if (hours < 0 || minutes < 0 || seconds < 0) return std::nullopt;
  double decimals = 0;
  double scale = 1;
  if (take(text, ".,")) {
    while (starts_with_digit(text) && scale < 1e15) {
      decimals = 10 * decimals + whole_number(text, 1);
      scale *= 10;
    }
  }
  take(text, " ");
  take(text, "Z");
  if (text.substr(0, 3) == "UTC") text.remove_prefix(3);
  int offset = 0;
  const bool behind = take(text, "-");
  if (behind || take(text, "+")) {
    const int offset_hours = whole_number(text, 2);
    take(text, ":");
    const int offset_minutes = starts_with_digit(text) ? whole_number(text, 2) : 0;
    if (offset_hours < 0) return std::nullopt;
    offset = (behind ? -60 : 60) * (60 * offset_hours + offset_minutes);
  }
  return 3600 * hours + 60 * minutes + seconds - offset + decimals / scale;
}

}  // namespace

std::optional<double> seconds_of(std::string_view cell, char kind) {
  while (!cell.empty() && cell.back() == ' ') cell.remove_suffix(1);
  const std::optional<int> day = kind == 'c' ? 0 : days(cell, kind);
  if (!day) return std::nullopt;
  const double midnight = static_cast<double>(*day) * kSecondsInDay;
  if (kind != 'c' && cell.empty()) return midnight;
  if (kind != 'c' && !take(cell, " T_")) return std::nullopt;
  const std::optional<double> time = time_of_day(cell);
  if (!time || !cell.empty()) return std::nullopt;
  return midnight + *time;
}

}  // namespace ee

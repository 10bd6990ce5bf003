#include "text/rows.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <string>

#include "text/dates.hpp"

namespace ee {
namespace {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
constexpr std::array<double, 23> kPowers = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                            1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                            1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

constexpr std::array<std::uint64_t, 9> kWholePowers = {1,      10,      100,      1000,     10000,
                                                       100000, 1000000, 10000000, 100000000};

constexpr Index kMostDigits = 19;         // that always fit 64 bits
constexpr Index kLargestExactPower = 22;  // of ten, in a double
constexpr std::uint64_t kLargestExactInteger = std::uint64_t{1} << 53;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// In either case. `letter` is the small one.
bool is_letter(char c, char letter) { return (c | ('a' - 'A')) == letter; }

// From a table, since a branch on the sign of EEG is guessed wrong half of the time.
double sign_of(bool negative) {
  constexpr std::array<double, 2> kSigns = {1, -1};
  return kSigns[negative ? 1 : 0];
}

// Eight characters. A digit's byte holds its value, and any other has its top bit set in `others`.
struct Word {
  explicit Word(const char* text) {
    constexpr std::uint64_t kEach = 0x0101010101010101;
    std::memcpy(&digits, text, sizeof digits);
    digits ^= '0' * kEach;
    // Adding 0x76 carries into a byte's top bit if its low seven bits are above 9.
    others = (digits | ((digits & 0x7F * kEach) + 0x76 * kEach)) & 0x80 * kEach;
  }

  std::uint64_t digits = 0;
  std::uint64_t others;
};

// The number that the first `count` digits spell, by joining neighbours three times.
std::uint64_t value_of(std::uint64_t digits, int count) {
  // In two shifts, since one by all 64 bits would be undefined.
  digits = digits << (4 * (8 - count)) << (4 * (8 - count));
  digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF;
  digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF;
  return (digits * 10000 + (digits >> 32)) & 0xFFFFFFFF;
}

#ifdef _WIN32
constexpr bool kHasWideArithmetic = false;  // Windows rounds to 53 bits, however wide the type is
#else
constexpr bool kHasWideArithmetic = std::numeric_limits<long double>::digits == 64;
#endif

// Where long double has 64 bits, a quotient in it rounds well unless it lies next to a tie.
bool wide_quotient(std::uint64_t mantissa, double power, double& value) {
  if constexpr (!kHasWideArithmetic) return false;
  const long double wide = static_cast<long double>(mantissa) / power;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &wide, sizeof bits);
  value = static_cast<double>(wide);
  constexpr std::uint64_t kDroppedBits = 0x7FF;  // the 11 that a double lacks
  constexpr std::uint64_t kTie = 0x400;
  return (bits & kDroppedBits) != kTie;
}

// digits times ten to the exponent, correctly rounded. It is written without a decimal mark, which
// would depend on the locale.
[[gnu::noinline]] bool slow_value(const char* first, const char* last, Index exponent,
                                  double& value) {
  std::array<char, 64> text{};
  if (last - first > 40) return false;
  char* end = std::copy_if(first, last, text.data(), is_digit);
  *end++ = 'e';
  end = std::to_chars(end, text.data() + text.size() - 1, exponent).ptr;
  *end = '\0';
  value = std::strtod(text.data(), nullptr);
  return true;
}

// One line. Each step returns false if the line is no plain row.
class Line {
 public:
  Line(const char* begin, const char* end, const char* readable, const Dialect& dialect)
      : at_(begin),
        end_(end),
        readable_(readable),
        dialect_(dialect),
        spaced_(dialect.delimiter == ' ') {}

  [[gnu::flatten]] bool parse(double* values) {
    skip_blanks();
    if (peek() == '#' || peek() == '%' || peek() == '/') return false;
    Index numbers = 0;
    bool empty_cells = false;
    for (std::size_t k = 0; k < dialect_.kinds.size(); ++k) {
      if (k > 0 && !next_cell()) return false;
      const char kind = dialect_.kinds[k];
      if (kind == 'n' && short_decimal(values[k])) {
        ++numbers;
        continue;
      }
      const bool quoted = take('"');
      values[k] = kMissing;
      if (kind != 'n') {
        const char* first = at_;
        while (at_ < end_ && (quoted ? *at_ != '"' : !ends_cell())) ++at_;
        if (is_time_kind(kind)) {
          const auto seconds = seconds_of({first, static_cast<std::size_t>(at_ - first)}, kind);
          if (!seconds) return false;
          values[k] = *seconds;
        }
      } else if (ends_cell() || (is_letter(*at_, 'n') && take_nan())) {
        empty_cells = true;
      } else if (number(values[k])) {
        ++numbers;
      } else {
        return false;
      }
      if (quoted && !take('"')) return false;
    }
    while (at_ < end_ && (is_blank(*at_) || *at_ == dialect_.delimiter)) ++at_;
    // A wide row that is empty but for a time and a marker may be an event; Python decides.
    const bool may_be_event = empty_cells && dialect_.kinds.size() > 3 && numbers <= 2;
    return at_ == end_ && numbers > 0 && !may_be_event;
  }

 private:
  [[nodiscard]] char peek() const { return at_ < end_ ? *at_ : '\0'; }
  [[nodiscard]] bool is_blank(char c) const {
    return c == ' ' || (c == '\t' && dialect_.delimiter != '\t');
  }
  [[nodiscard]] bool ends_cell() const {
    return at_ == end_ || (spaced_ ? is_blank(*at_) : *at_ == dialect_.delimiter);
  }

  bool take(char c) {
    if (peek() != c) return false;
    ++at_;
    return true;
  }

  bool take_nan() {
    if (end_ - at_ < 3 || !is_letter(at_[0], 'n') || !is_letter(at_[1], 'a') ||
        !is_letter(at_[2], 'n')) {
      return false;
    }
    at_ += 3;
    return true;
  }

  void skip_blanks() {
    while (is_blank(peek())) ++at_;
  }

  bool next_cell() {
    if (at_ + 1 < end_ && *at_ == dialect_.delimiter && at_[1] > ' ') {
      ++at_;
      return true;
    }
    const char* before = at_;
    skip_blanks();
    if (spaced_) return at_ > before && at_ < end_;
    if (!take(dialect_.delimiter)) return false;
    skip_blanks();
    return true;
  }

  // Eight characters at a time, since a branch on each would be guessed wrong twice in a number.
  Index digits(std::uint64_t& sum) {
    const char* first = at_;
    while (at_ + 8 <= readable_) {
      const Word word(at_);
      const int count = word.others == 0 ? 8 : __builtin_ctzll(word.others) / 8;
      sum = sum * kWholePowers[static_cast<std::size_t>(count)] + value_of(word.digits, count);
      at_ += count;
      if (count < 8) return at_ - first;
    }
    for (; is_digit(peek()); ++at_) sum = 10 * sum + static_cast<std::uint64_t>(*at_ - '0');
    return at_ - first;
  }

  // The usual cell, such as -12.345, in one word. Anything else is left where it is.
  bool short_decimal(double& value) {
    if (at_ + 9 > readable_) return false;
    const bool negative = *at_ == '-';
    const char* first = negative ? at_ + 1 : at_;
    const Word word(first);
    // The first character that is no digit must be the decimal mark, and the second ends the
    // number.
    const std::uint64_t later = word.others & (word.others - 1);
    if (later == 0) return false;
    const int mark = __builtin_ctzll(word.others) / 8;
    const int end = __builtin_ctzll(later) / 8;
    if (mark == 0 || first[mark] != dialect_.decimal_mark || is_letter(first[end], 'e'))
      return false;
    const std::uint64_t whole = (std::uint64_t{1} << 8 * mark) - 1;
    const auto mantissa = static_cast<std::int64_t>(
        value_of((word.digits & whole) | (word.digits >> 8 & ~whole), end - 1));
    value = static_cast<double>(mantissa) / kPowers[static_cast<std::size_t>(end - mark - 1)] *
            sign_of(negative);
    at_ = first + end;
    return true;
  }

  bool number(double& value) {
    const bool negative = *at_ == '-';
    at_ += negative || *at_ == '+' ? 1 : 0;
    const char* first = at_;
    std::uint64_t mantissa = 0;
    Index count = digits(mantissa);
    Index exponent = take(dialect_.decimal_mark) ? -digits(mantissa) : 0;
    count -= exponent;
    const char* last = at_;
    if (count == 0) return false;
    if (take('e') || take('E')) {
      const bool down = take('-');
      if (!down) take('+');
      std::uint64_t power = 0;
      if (const Index n = digits(power); n == 0 || n > 3) return false;
      exponent += down ? -static_cast<Index>(power) : static_cast<Index>(power);
    }
    // One exact number times or over another is rounded correctly (Clinger 1990).
    if (count <= kMostDigits && mantissa <= kLargestExactInteger &&
        std::abs(exponent) <= kLargestExactPower) {
      const double power = kPowers[static_cast<std::size_t>(std::abs(exponent))];
      const auto exact = static_cast<double>(static_cast<std::int64_t>(mantissa));
      value = exponent < 0 ? exact / power : exact * power;
    } else {
      const bool fits = count <= kMostDigits && exponent <= 0 && exponent >= -kLargestExactPower;
      if (!(fits && wide_quotient(mantissa, kPowers[static_cast<std::size_t>(-exponent)], value)) &&
          !slow_value(first, last, exponent, value)) {
        return false;
      }
    }
    value *= sign_of(negative);
    return true;
  }

  const char* at_;
  const char* end_;
  const char* readable_;  // the end of the whole text
  Dialect dialect_;
  bool spaced_;
};

// Calls use(begin, end) for each line.
template <class Use>
void each_line(std::string_view text, Use use) {
  const bool has_returns = text.find('\r') != std::string_view::npos;
  std::size_t feed = 0;
  for (std::size_t begin = 0; begin < text.size();) {
    if (feed <= begin) feed = std::min(text.find('\n', begin), text.size());
    const std::size_t end =
        has_returns ? std::min(text.substr(0, feed).find('\r', begin), feed) : feed;
    use(begin, end);
    begin = end + (end + 1 == feed && text[end] == '\r' ? 2 : 1);
  }
}

}  // namespace

Index count_lines(std::string_view text) {
  Index count = 0;
  each_line(text, [&](std::size_t, std::size_t) { ++count; });
  return count;
}

std::vector<OddLine> parse_rows(std::string_view text, const Dialect& dialect, double* values) {
  std::vector<OddLine> odd;
  Index line = 0;
  each_line(text, [&](std::size_t begin, std::size_t end) {
    if (!Line(text.data() + begin, text.data() + end, text.data() + text.size(), dialect)
             .parse(values)) {
      odd.push_back({line, static_cast<Index>(begin), static_cast<Index>(end)});
    }
    ++line;
    values += dialect.kinds.size();
  });
  return odd;
}

}  // namespace ee

// libFuzzer's entry to the table parser. The first bytes choose the dialect.
#include "text/rows.hpp"

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr std::string_view kDelimiters = ",;\t| \x01";
  constexpr std::string_view kKinds = "nnntcYDME";
  constexpr std::size_t kSettings = 6;
  if (size < kSettings) return 0;
  std::string kinds;
  for (std::size_t k = 0; k <= data[1] % 4U; ++k) kinds += kKinds[data[2 + k] % kKinds.size()];
  const ee::Dialect dialect = {kDelimiters[data[0] % kDelimiters.size()], data[1] < 128 ? '.' : ',',
                               kinds};
  const std::string_view text(reinterpret_cast<const char*>(data) + kSettings, size - kSettings);
  const ee::Index lines = ee::count_lines(text);
  std::vector<double> values(static_cast<std::size_t>(lines) * kinds.size());
  for (const ee::OddLine& odd : ee::parse_rows(text, dialect, values.data())) {
    const auto length = static_cast<ee::Index>(text.size());
    if (odd.line >= lines || odd.begin > odd.end || odd.end > length) std::abort();
  }
  return 0;
}

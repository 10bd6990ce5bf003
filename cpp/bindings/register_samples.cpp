#include <stdexcept>
#include <utility>
#include <vector>

#include "base/samples.hpp"
#include "bindings/bindings.hpp"

namespace ee::bindings {
namespace {

void require(bool holds) {
  if (!holds) throw std::invalid_argument("the description does not fit the stored samples");
}

Encoding encoding_of(const py::dtype& dtype) {
  require(dtype.byteorder() != '>');
  const std::pair kind = {dtype.kind(), static_cast<int>(dtype.itemsize())};
  if (kind == std::pair{'i', 2}) return Encoding::i16;
  if (kind == std::pair{'u', 2}) return Encoding::u16;
  if (kind == std::pair{'V', 3}) return Encoding::i24;
  if (kind == std::pair{'i', 4}) return Encoding::i32;
  if (kind == std::pair{'f', 4}) return Encoding::f32;
  require(kind == std::pair{'f', 8});
  return Encoding::f64;
}

std::vector<DerivedRow> derived_rows(const Integers& pairs, const Integers& blanks, Index signals,
                                     bool has_reference) {
  std::vector<DerivedRow> rows;
  for (Index k = 0; k < pairs.shape(0); ++k) {
    const DerivedRow row = {pairs.at(k, 0), pairs.at(k, 1), {}};
    require(row.plus >= DerivedRow::kNothing && row.plus < signals && row.minus < signals);
    require(row.minus >= (has_reference ? DerivedRow::kReference : DerivedRow::kNothing));
    rows.push_back(row);
  }
  for (Index k = 0; k < blanks.shape(0); ++k) {
    rows.at(static_cast<std::size_t>(blanks.at(k, 2)))
        .blanks.push_back({blanks.at(k, 0), blanks.at(k, 1)});
  }
  return rows;
}

// The arguments are the fields of `Samples` in _engine/samples.py.
Samples describe(const py::array& stored, const Integers& slots, const Doubles& calibration,
                 Index first, Index length, const Integers& pairs, const Doubles& reference,
                 const Integers& blanks) {
  require(stored.ndim() == 3 && first >= 0 && length >= 0 &&
          first + length <= stored.shape(1) * stored.shape(2));
  const Records records = {encoding_of(stored.dtype()),
                           stored.itemsize(),
                           stored.strides(2),
                           stored.strides(1),
                           stored.shape(2),
                           first,
                           length};
  std::vector<StoredSignal> signals;
  for (Index k = 0; k < slots.size(); ++k) {
    require(slots.at(k) >= 0 && slots.at(k) < stored.shape(0));
    signals.push_back({static_cast<const char*>(stored.data()) + slots.at(k) * stored.strides(0),
                       {calibration.at(k, 0), calibration.at(k, 1), calibration.at(k, 2)}});
  }
  return {records, std::move(signals),
          derived_rows(pairs, blanks, slots.size(), reference.size() == length), reference.data()};
}

template <void (*Fill)(const Samples&, double*, Team&), bool EachRow>
void fill(const Samples& samples, Doubles& out, Index workers) {
  const View view = samples.view();
  require(out.size() == (EachRow ? view.channels() : 1) * view.time.size);
  double* values = out.mutable_data();
  Team team(workers);
  const py::gil_scoped_release released;
  Fill(samples, values, team);
}

Doubles sample_sparsely(const Samples& samples, Index first, Index step) {
  const View view = samples.view();
  require(first >= 0 && step > 0);
  const Index count = first < view.time.size ? (view.time.size - first - 1) / step + 1 : 0;
  Doubles out({view.channels(), count});
  for (Index row = 0; row < view.channels(); ++row) {
    samples.read_row(row, first, count, out.mutable_data() + row * count, step);
  }
  return out;
}

}  // namespace

void register_samples(py::module_& module) {
  // The samples and the reference are not copied, so they stay alive with the description.
  py::class_<Samples>(module, "Samples")
      .def(py::init(&describe), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
           py::arg().noconvert(), py::arg(), py::keep_alive<1, 2>(), py::keep_alive<1, 8>())
      .def("decode", &fill<decode_rows, true>, py::arg().noconvert(), py::arg())
      .def("mean", &fill<mean_of_rows, false>, py::arg().noconvert(), py::arg())
      .def("every", &sample_sparsely);
}

}  // namespace ee::bindings

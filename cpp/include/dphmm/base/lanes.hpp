#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <utility>

#include "vectorize.hpp"

namespace dphmm::detail {

/// A record says how many of its fields are `fetched_together`: 0 if it holds other than doubles.
template <class Record>
concept OnlyDoubles = Record::fetched_together > 0;

/// An array of records, kept whole.
template <class Record, std::size_t Size>
class Lanes {
 public:
  DPHMM_INLINE void set(std::size_t i, const Record& record) { records_[i] = record; }
  DPHMM_INLINE const Record& operator[](std::size_t i) const { return records_[i]; }

 private:
  std::array<Record, Size> records_;
};

/// The same, kept field by field, or in groups of two or four that one instruction can fetch. A
/// loop over records of more than a few fields vectorises only so.
template <OnlyDoubles Record, std::size_t Size>
class Lanes<Record, Size> {
 public:
  DPHMM_INLINE void set(std::size_t i, const Record& record) {
    store(i, std::bit_cast<Fields>(record), std::make_index_sequence<count>{});
  }
  DPHMM_INLINE Record operator[](std::size_t i) const {
    return load(i, std::make_index_sequence<count>{});
  }

 private:
  static constexpr std::size_t count = sizeof(Record) / sizeof(double);
  static constexpr std::size_t group = Record::fetched_together;
  using Fields = std::array<double, count>;

  template <std::size_t... K>
  DPHMM_INLINE void store(std::size_t i, const Fields& fields, std::index_sequence<K...> /*all*/) {
    ((rows_[K / group][group * i + K % group] = fields[K]), ...);
  }

  template <std::size_t... K>
  [[nodiscard]] DPHMM_INLINE Record load(std::size_t i, std::index_sequence<K...> /*all*/) const {
    return std::bit_cast<Record>(Fields{rows_[K / group][group * i + K % group]...});
  }

  alignas(64) std::array<std::array<double, group * Size>, (count + group - 1) / group> rows_;
};

}  // namespace dphmm::detail

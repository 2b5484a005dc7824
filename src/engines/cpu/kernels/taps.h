// Resampling of an array along one of its axes, by a table of taps.
#pragma once
#include <cstdint>

#include "operators.h"

namespace shortarc {

// From `[outer, length, inner]` to `[outer, count, inner]`.
struct Taps {
  int outer, length, count, inner;
  // New element k sums the taps from `starts[k]` up to `starts[k + 1]`.
  const int32_t *starts, *indices;
  const float* weights;
};

// It adds to `out`.
void addTaps(const Machine&, const Taps&, const float* values, float* out);

}  // namespace shortarc

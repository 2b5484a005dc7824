// The cubic interpolation of one row of a view, for runs of pixels that stay side by side.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

// A small tilt or sag moves neighbouring pixels alike, so a whole vector of them reads the same taps.
void warpRuns(const float* h, const float* from, int columns, int rows, int row, float* out, int count, bool* done) {
  for (int first = 0; first + kWidth <= count; first += kWidth) {
    const Vector column = counting<kWidth>() + float(first), perW = 1 / (h[6] * column + (h[7] * row + h[8]));
    const Vector x = (h[0] * column + (h[1] * row + h[2])) * perW, y = (h[3] * column + (h[4] * row + h[5])) * perW;
    if (!(x[0] >= 1 && x[0] < columns - kWidth - 1 && y[0] >= 1 && y[0] < rows - 2)) continue;
    const int left = int(x[0]), top = int(y[0]);
    const Vector s = x - counting<kWidth>() - float(left), t = y - float(top);
    // Along a row, places change steadily, so the last pixel tells for all.
    if (!(s[kWidth - 1] >= 0 && s[kWidth - 1] <= 1 && t[kWidth - 1] >= 0 && t[kWidth - 1] <= 1)) continue;
    Vector sum = {};
#pragma GCC unroll 4
    for (int j = 0; j < 4; j++) {
      const float* const line = from + size_t(top - 1 + j) * columns + left - 1;
      Vector along = {};
#pragma GCC unroll 4
      for (int i = 0; i < 4; i++) along += cubicWeight(i, s) * Lanes<kWidth>::load(line + i);
      sum += cubicWeight(j, t) * along;
    }
    Lanes<kWidth>::put(out + first, sum);
    __builtin_memset(done + first, true, kWidth);
  }
}

}  // namespace
}  // namespace shortarc

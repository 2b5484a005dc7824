// The one product that convolutions, their gradients and plain matrices all reduce to. ../contraction.ts states it.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

// With up to three vectors across, a tile's sums fill most of the registers.
constexpr int kTileRows = kWidth == 16 ? 8 : 4;
// The terms of a long sum that all tiles take before the next ones, so that they stay in cache meanwhile.
constexpr int kTermsAtOnce = 512;

struct Terms {
  int firstOuter, endOuter;
};

template <int Rows, int Vectors>
INLINE void contractTile(const Contraction& c, int batch, int row, int column, Terms terms) {
  typedef Lanes<kWidth> Run;
  const size_t at = size_t(batch) * c.outBatch + size_t(row) * c.outRow + column, aRow = c.aRow;
  const float* const start = terms.firstOuter ? c.out : c.plus;
  Vector sums[Rows][Vectors];
#pragma GCC unroll 8
  for (int r = 0; r < Rows; r++) {
#pragma GCC unroll 3
    for (int v = 0; v < Vectors; v++) sums[r][v] = start ? Run::load(start + at + r * c.outRow + v * kWidth) : Vector{};
  }
  const size_t aInner = c.aInner, bInner = c.bInner;
  for (int outer = terms.firstOuter; outer < terms.endOuter; outer++) {
    const float* a = c.a + size_t(batch) * c.aBatch + row * aRow + size_t(outer) * c.aOuter;
    const float* b = c.b + size_t(outer) * c.bOuter + column;
    for (int left = c.inner; left > 0; left--, a += aInner, b += bInner) {
      Vector factors[Vectors];
#pragma GCC unroll 3
      for (int v = 0; v < Vectors; v++) factors[v] = Run::load(b + v * kWidth);
#pragma GCC unroll 8
      for (int r = 0; r < Rows; r++) {
#pragma GCC unroll 3
        for (int v = 0; v < Vectors; v++) sums[r][v] += factors[v] * a[r * aRow];
      }
    }
  }
  const bool last = terms.endOuter == c.outer;
  const float *const bias = last ? c.bias : nullptr, *const gate = c.gate;
  const float leak = last ? c.leak : 1;
  float* const out = c.out;
  const size_t outRow = c.outRow;
#pragma GCC unroll 8
  for (int r = 0; r < Rows; r++) {
#pragma GCC unroll 3
    for (int v = 0; v < Vectors; v++) {
      const size_t own = at + r * outRow + v * kWidth;
      Vector sum = sums[r][v];
      if (bias) sum += Run::load(bias + column + v * kWidth);
      if (leak != 1) sum = (gate ? Run::load(gate + own) : sum) > 0 ? sum : sum * leak;
      Run::put(out + own, sum);
    }
  }
}

template <int Vectors> void contractBy(const Contraction c, int batch, int firstRow, int endRow) {
  const int outersAtOnce = c.aInner == 1 ? c.outer : greater(1, kTermsAtOnce / c.inner);
  for (int outer = 0; outer < c.outer; outer += outersAtOnce) {
    const Terms terms{outer, lesser(c.outer, outer + outersAtOnce)};
    for (int column = 0; column < c.columns; column += Vectors * kWidth) {
      int row = firstRow;
      for (; row + kTileRows <= endRow; row += kTileRows) contractTile<kTileRows, Vectors>(c, batch, row, column, terms);
      for (; row + 4 <= endRow; row += 4) contractTile<4, Vectors>(c, batch, row, column, terms);
      for (; row + 2 <= endRow; row += 2) contractTile<2, Vectors>(c, batch, row, column, terms);
      if (row < endRow) contractTile<1, Vectors>(c, batch, row, column, terms);
    }
  }
}

void contract(const Contraction& c, int batch, int firstRow, int endRow) {
  const int vectors = c.columns / kWidth;
  const auto loops = vectors % 3 == 0 ? contractBy<3> : vectors % 2 == 0 ? contractBy<2> : contractBy<1>;
  loops(c, batch, firstRow, endRow);
}

}  // namespace
}  // namespace shortarc

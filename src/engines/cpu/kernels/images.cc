#include "images.h"

#include <cstring>

#include "share.h"

namespace shortarc {
namespace {

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

constexpr int kBandRows = 16;

inline Four cubic(float t) { return Four{cubicWeight(0, t), cubicWeight(1, t), cubicWeight(2, t), cubicWeight(3, t)}; }

// Where one pixel of the new image lies in the old one.
struct Place {
  float x, y;
  bool beyond;

  Place(const float* h, const Image& from, int column, int row) {
    const float perW = 1 / (h[6] * column + h[7] * row + h[8]);
    const float freeX = (h[0] * column + h[1] * row + h[2]) * perW, freeY = (h[3] * column + h[4] * row + h[5]) * perW;
    // In this order, a place that is not a number becomes 0.
    x = std::min(from.columns - 1.f, std::max(0.f, freeX)), y = std::min(from.rows - 1.f, std::max(0.f, freeY));
    beyond = !(std::max(std::abs(freeX - x), std::abs(freeY - y)) < 1);
  }

  bool isUnmeasuredIn(const Image& from) const {
    return beyond || (from.unmeasured && from.unmeasured[size_t(y + 0.5f) * from.columns + int(x + 0.5f)]);
  }

  template <class Visit> void forTaps(const Image& from, Visit visit) const {
    const int left = int(x) - 1, top = int(y) - 1;
    const Four across = cubic(x - int(x)), down = cubic(y - int(y));
    for (int j = 0; j < 4; j++) {
      float* const line = from.values + size_t(std::clamp(top + j, 0, from.rows - 1)) * from.columns;
      for (int i = 0; i < 4; i++) visit(line[std::clamp(left + i, 0, from.columns - 1)], down[j] * across[i]);
    }
  }

  float valueIn(const Image& from) const {
    const int left = int(x) - 1, top = int(y) - 1;
    if (left < 0 || top < 0 || left + 4 > from.columns || top + 4 > from.rows) {
      float sum = 0;
      forTaps(from, [&](float value, float weight) { sum += weight * value; });
      return sum;
    }
    const float* const corner = from.values + size_t(top) * from.columns + left;
    const Four across = cubic(x - int(x)), down = cubic(y - int(y));
    Four sums = {};
    for (int j = 0; j < 4; j++) sums += down[j] * *reinterpret_cast<const Four*>(corner + j * from.columns);
    sums *= across;
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
  }
};

// The exponent comes from the bits, and the rest from the series of 2 atanh. Unlike logf, it vectorises.
inline float logarithm(float value) {
  constexpr int32_t kSqrtHalf = 0x3f3504f3;
  int32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  const int32_t exponent = (bits - kSqrtHalf) >> 23;
  bits -= exponent * (1 << 23);
  std::memcpy(&value, &bits, sizeof bits);
  const float t = (value - 1) / (value + 1), square = t * t;
  return exponent * 0.69314718f + t * (2 + square * (2.f / 3 + square * (2.f / 5 + square * (2.f / 7 + square * (2.f / 9)))));
}

}  // namespace

size_t warp(const Machine& machine, const float* homography, const Image& from, const Image& to) {
  std::atomic<size_t> unmeasured{0};
  share(machine, (to.rows + kBandRows - 1) / kBandRows, to.columns, [&, from, to](int band, float* scratch) {
    bool* const done = reinterpret_cast<bool*>(scratch);
    size_t count = 0;
    for (int row = band * kBandRows; row < std::min(to.rows, (band + 1) * kBandRows); row++) {
      const size_t start = size_t(row) * to.columns;
      std::fill_n(done, to.columns, false);
      if (to.unmeasured) std::fill_n(to.unmeasured + start, to.columns, 0);
      machine.loops.warpRuns(homography, from.values, from.columns, from.rows, row, to.values + start, to.columns, done);
      for (int column = 0; column < to.columns; column++) {
        if (!from.unmeasured && (column = std::find(done + column, done + to.columns, false) - done) == to.columns) break;
        const Place place(homography, from, column, row);
        if (!done[column]) to.values[start + column] = place.valueIn(from);
        if (!place.isUnmeasuredIn(from)) continue;
        if (to.unmeasured) to.unmeasured[start + column] = 1;
        count++;
      }
    }
    unmeasured += count;
  });
  return unmeasured;
}

void warpTransposed(const float* homography, const Image& from, const Image& to) {
  for (int row = 0; row < to.rows; row++) {
    for (int column = 0; column < to.columns; column++) {
      const float given = to.values[size_t(row) * to.columns + column];
      Place(homography, from, column, row).forTaps(from, [&](float& value, float weight) { value += weight * given; });
    }
  }
}

void negativeLog(const Machine& machine, float* values, size_t count) {
  share(machine, (count + kSharedCopy - 1) / kSharedCopy, 0, [&](int part, float*) {
    float* const first = values + part * kSharedCopy;
    for (size_t k = 0, length = std::min(kSharedCopy, count - part * kSharedCopy); k < length; k++) first[k] = 0 - logarithm(first[k]);
  });
}

}  // namespace shortarc

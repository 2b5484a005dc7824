// What is done to each view on its way in, while it is still an image: `[row, column]`.
#pragma once
#include <cstdint>

#include "operators.h"

namespace shortarc {

struct Image {
  float* values;
  uint8_t* unmeasured;  // If given, 1 for each pixel that was not measured.
  int columns, rows;
};

// Each pixel of `to` takes the cubic interpolation of `from` at `homography` * (column, row, 1). Past its edge the
// outermost pixels carry on, and count as unmeasured. It gives the number of unmeasured pixels.
size_t warp(const Machine&, const float* homography, const Image& from, const Image& to);
// The transpose: it adds to `from`.
void warpTransposed(const float* homography, const Image& from, const Image& to);
// In place, for positive and finite values.
void negativeLog(const Machine&, float* values, size_t count);

}  // namespace shortarc

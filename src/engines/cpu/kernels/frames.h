// Moves slices between volumes, whose z is innermost, and the frames that a CNN takes and gives.
#pragma once
#include <vector>

#include "operators.h"

namespace shortarc {

// Neighbouring slices as frames of `[place, channel]`, which lie `stride` floats apart.
struct Frames {
  float* values;
  size_t stride;
  int firstSlice, count;
  const int* route;  // Each pixel of a slice, and then its place in the frame.
  int pixels, slices;
};

struct Term {
  const float* volume;
  float weight;
};

// Each channel is the sum of two terms. The frames' padding is left as it is.
void toFrames(const Machine&, const std::vector<Term>& terms, const Frames&);
// From frames of one channel.
void fromFrames(const Machine&, const Frames&, float* volume);

}  // namespace shortarc

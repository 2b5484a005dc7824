// `leeway` as ../../engine.ts states it.
#pragma once
#include "operators.h"

namespace shortarc {

// Both arrays are `[pixel, slice]`.
void findLeeway(const Machine&, const float* logErrors, int pixels, int slices, float least, float mostUsual, float* out);

}  // namespace shortarc

// Shares contractions and convolutions out among the threads.
#pragma once
#include "operators.h"

namespace shortarc {

void contract(const Machine&, const Contraction&);
// A kernel is `[3, 3, from, to]`.
void convolve(const Machine&, const Tiled&, const float* kernel);
// With `out` as the slope against the convolution's result.
void addKernelGradient(const Machine&, const Tiled&, float* sum);

}  // namespace shortarc

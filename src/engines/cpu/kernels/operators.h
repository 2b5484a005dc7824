// Whole operators: they make the working copies and share the inner loops out among threads. Each output value
// is summed by one thread in a fixed order, so results do not depend on the number of threads.
#pragma once
#include "loops.h"

namespace shortarc {

struct Machine {
  const Loops& loops;
  int threads;
};

// A weighted sum of two volumes, which is formed on the way into the working copy. Without volumes it is zero.
struct Blend {
  const float *first = nullptr, *second = nullptr;
  float firstWeight = 1, secondWeight = 0;
};

// The projection of `volume`, less `measured` if that is given.
void project(const Machine&, const Geometry&, const Blend& volume, const float* measured, float* sinogram);
// `base` plus `weight` times the adjoint, and no less than `floor`. `shares`, if given, weigh each ray's rows.
void adjoint(const Machine&, const Geometry&, const float* sinogram, float weight, const float* shares,
             const Blend& base, float floor, float* volume);
void backproject(const Machine&, const Geometry&, const float* sinogram, float* volume);
// `response` has a power-of-two length and is in natural order.
void filter(const Machine&, const float* input, float* output, int views, int columns, int rows,
            const float* response, int length);
// Frees the working copies, which are otherwise kept from call to call.
void releaseWork();

}  // namespace shortarc

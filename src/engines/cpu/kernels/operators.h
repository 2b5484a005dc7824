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

// A filter's frequency response, in natural order. Its length is a power of two.
struct Response {
  const float* values;
  int length;
};

struct Descent {
  const float* measured;
  Response response;
  const float* shares;  // If given, they weigh each ray's rows.
  const float* mask;    // If given, the samples where it is zero do not count.
  const float* leeway;  // If given, the share of the step that each voxel takes.
  float step, floor;
};

struct Filtering {
  const float* perRay;
  Response response;
  const float* mask;  // If given, the pixels where it is zero stay zero.
  bool adds;          // To what the volume holds.
};

void project(const Machine&, const Geometry&, const float* volume, float* sinogram);
void adjoint(const Machine&, const Geometry&, const float* sinogram, float* volume);
// `start - step * leeway * adjoint(shares * mask * filter(mask * (project(start) - measured)))`, and no less than `floor`.
// It gives the misfit at `start`: the sum of `r * filter(r)`, where r is the masked residual.
double descend(const Machine&, const Geometry&, const Blend& start, const Descent&, float* volume);
// With `Filtering`, the sinogram is weighted and filtered first.
void backproject(const Machine&, const Geometry&, const float* sinogram, float* volume, const Filtering* = nullptr);
// `output` may be `input`. `gap` floats lie between one view and the next.
void filter(const Machine&, const float* input, float* output, int views, int columns, int rows, const Response&,
            size_t gap = 0);
void smooth(const Machine&, const Smoothing&);
// Frees the working copies, which are otherwise kept from call to call.
void releaseWork();

}  // namespace shortarc

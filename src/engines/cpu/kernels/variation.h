// One step down the total variation, as `smooth` in ../../engine.ts states it.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

INLINE float root(float value) { return __builtin_sqrtf(value); }
INLINE Vector root(Vector values) {
#if defined(__AVX512F__)
  return _mm512_sqrt_ps(values);
#elif defined(__AVX2__)
  return _mm256_sqrt_ps(values);
#else
  for (int k = 0; k < kWidth; k++) values[k] = root(values[k]);
  return values;
#endif
}

// Calls `body(count, at)` for whole vectors from `first`, and for single floats up to `end`.
template <class Body> INLINE void forFloats(size_t first, size_t end, Body body) {
  for (; first + kWidth <= end; first += kWidth) body(Constant<kWidth>(), first);
  for (; first < end; first++) body(Constant<1>(), first);
}

// What each voxel of a line along x gives to the next along y, x and z. `below` is the line itself at the grid's end.
INLINE void findFlows(const Smoothing& s, const float* line, const float* below, const float* scalesZ, float* flowY,
                      float* flowX, float* flowZ) {
  const size_t length = size_t(s.nx) * s.nz;
  const float scaleY = s.scaleY, scaleX = s.scaleX, knee = s.bound / s.step, bound = s.bound;
  const auto run = [=](size_t first, size_t end, int right, int up) {
    forFloats(first, end, [=](auto count, size_t k) {
      typedef Lanes<decltype(count)::value> Run;
      const auto here = Run::load(line + k), scaleZ = Run::load(scalesZ + k);
      const auto y = scaleY * (Run::load(below + k) - here), x = scaleX * (Run::load(line + k + right) - here);
      const auto z = scaleZ * (Run::load(line + k + up) - here);
      const auto shrink = bound / greater(root(y * y + x * x + z * z), typename Run::Part{} + knee);
      Run::put(flowY + k, scaleY * y * shrink), Run::put(flowX + k, scaleX * x * shrink), Run::put(flowZ + k, scaleZ * z * shrink);
    });
  };
  run(0, length - s.nz, s.nz, 1);
  run(length - s.nz, length - 1, 0, 1);
  run(length - 1, length, 0, 0);
}

void smooth(const Smoothing& s, int firstLine, int endLine, float* scratch) {
  const size_t length = size_t(s.nx) * s.nz, room = length + s.nz;
  // Zeros lie before the flows along x and z, where the first voxels look for theirs.
  float *const scaleZ = scratch, *const flowX = scratch + room + s.nz, *const flowZ = flowX + room;
  float *flowY = flowZ + room, *fromAbove = flowY + room;
  for (size_t at = 0; at < length; at += s.nz) {
    for (int z = 0; z < s.nz; z++) scaleZ[at + z] = z + 1 < s.nz ? s.scaleZ : 0;
  }
  __builtin_memset(flowY, 0, length * sizeof(float));
  for (int y = greater(firstLine - 1, 0); y < endLine; y++) {
    const float* const line = s.input + y * length;
    float* const held = fromAbove;
    fromAbove = flowY, flowY = held;
    findFlows(s, line, y + 1 < s.ny ? line + length : line, scaleZ, flowY, flowX, flowZ);
    for (int x = 0; s.inside && x < s.nx; x++) {
      if (s.inside[size_t(y) * s.nx + x]) continue;
      for (int z = x * s.nz; z < (x + 1) * s.nz; z++) flowY[z] = flowX[z] = flowZ[z] = 0;
    }
    if (y < firstLine) continue;
    forFloats(0, length, [=, out = s.output + y * length, nz = s.nz](auto count, size_t k) {
      typedef Lanes<decltype(count)::value> Run;
      const auto gain = [=](const float* flow, const float* before) { return Run::load(flow + k) - Run::load(before + k); };
      const auto sum = Run::load(line + k) + gain(flowY, fromAbove) + gain(flowX, flowX - nz) + gain(flowZ, flowZ - 1);
      Run::put(out + k, greater(sum, typename Run::Part{}));
    });
  }
}

}  // namespace
}  // namespace shortarc

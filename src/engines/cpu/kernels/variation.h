// One step down the total variation, as `smooth` in ../../engine.ts states it.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

INLINE float inverseRoot(float value) { return 1 / __builtin_sqrtf(value); }
INLINE Vector inverseRoot(Vector values) {
#if defined(__AVX512F__)
  // One of Newton's steps makes the estimate as good as a division, which takes many times as long at this width.
  const Vector estimate = _mm512_rsqrt14_ps(values);
  return estimate * (1.5f - 0.5f * values * estimate * estimate);
#elif defined(__AVX2__)
  return 1 / _mm256_sqrt_ps(values);
#else
  for (int k = 0; k < kWidth; k++) values[k] = inverseRoot(values[k]);
  return values;
#endif
}

// Calls `body(count, at)` for whole vectors from `first`, and for single floats up to `end`.
template <class Body> INLINE void forFloats(size_t first, size_t end, Body body) {
  for (; first + kWidth <= end; first += kWidth) body(Constant<kWidth>(), first);
  for (; first < end; first++) body(Constant<1>(), first);
}

struct Flows {
  float *y, *x, *z;
};

// What each voxel of a piece gives to the next along y, x and z. `below` is the piece itself at the grid's end.
INLINE void findFlows(const Smoothing& s, const float* piece, const float* below, size_t length, bool endsLine,
                      const float* scalesZ, Flows flows) {
  const float scaleY = s.scaleY, scaleX = s.scaleX, knee = s.bound / s.step, bound = s.bound;
  const auto run = [=](size_t first, size_t end, int right, int up) {
    forFloats(first, end, [=](auto count, size_t k) {
      typedef Lanes<decltype(count)::value> Run;
      const auto here = Run::load(piece + k), scaleZ = Run::load(scalesZ + k);
      const auto y = scaleY * (Run::load(below + k) - here), x = scaleX * (Run::load(piece + k + right) - here);
      const auto z = scaleZ * (Run::load(piece + k + up) - here);
      const auto shrink = bound * inverseRoot(greater(y * y + x * x + z * z, typename Run::Part{} + knee * knee));
      Run::put(flows.y + k, scaleY * y * shrink), Run::put(flows.x + k, scaleX * x * shrink), Run::put(flows.z + k, scaleZ * z * shrink);
    });
  };
  if (!endsLine) return run(0, length, s.nz, 1);
  run(0, length - s.nz, s.nz, 1);
  run(length - s.nz, length - 1, 0, 1);
  run(length - 1, length, 0, 0);
}

void smooth(const Smoothing& s, int firstLine, int endLine, float* scratch) {
  const int pixels = piecePixels(s), nz = s.nz;
  const size_t room = size_t(pixels + 1) * nz;
  // Before the flows along x lie those of the pixel before, and before those along z lies a zero.
  const Flows flows = {scratch + room, scratch + 2 * room + nz, scratch + 3 * room + nz};
  float *const scalesZ = scratch, *const flowsFromAbove = scratch + 4 * room;
  for (int at = 0; at < pixels * nz; at++) scalesZ[at] = at % nz + 1 < nz ? s.scaleZ : 0;
  __builtin_memset(flowsFromAbove, 0, sizeof(float) * s.nx * nz);
  for (int y = greater(firstLine - 1, 0); y < endLine; y++) {
    __builtin_memset(flows.x - nz, 0, sizeof(float) * nz);
    for (int x = 0; x < s.nx; x += pixels) {
      const int count = lesser(pixels, s.nx - x);
      const size_t pixel = size_t(y) * s.nx + x, length = size_t(count) * nz;
      const float* const piece = s.input + pixel * nz;
      findFlows(s, piece, y + 1 < s.ny ? piece + size_t(s.nx) * nz : piece, length, x + count == s.nx, scalesZ, flows);
      forFloats(0, length, [=, out = s.output + pixel * nz, fromAbove = flowsFromAbove + size_t(x) * nz](auto count, size_t k) {
        typedef Lanes<decltype(count)::value> Run;
        const auto gain = [=](const float* flow, const float* before) { return Run::load(flow + k) - Run::load(before + k); };
        const auto sum = Run::load(piece + k) + gain(flows.y, fromAbove) + gain(flows.x, flows.x - nz) + gain(flows.z, flows.z - 1);
        Run::put(fromAbove + k, Run::load(flows.y + k));
        if (y >= firstLine) Run::put(out + k, greater(sum, typename Run::Part{}));
      });
      __builtin_memcpy(flows.x - nz, flows.x + length - nz, sizeof(float) * nz);
    }
  }
}

}  // namespace
}  // namespace shortarc

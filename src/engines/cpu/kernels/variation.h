// One step down the total variation, as `smooth` in ../../engine.ts states it.
#pragma once
#include "vector.h"

namespace shortarc {
namespace {

// What each voxel of a line along x gives to the next along y, x and z. `below` is the line itself at the grid's end.
INLINE void findFlows(const Smoothing& s, const float* __restrict line, const float* __restrict below,
                      const float* __restrict scaleZ, float* __restrict flowY, float* __restrict flowX,
                      float* __restrict flowZ) {
  const int length = s.nx * s.nz;
  const float scaleY = s.scaleY, scaleX = s.scaleX, knee = s.bound / s.step, bound = s.bound;
  const auto run = [&](int first, int end, int right, int up) {
    for (int k = first; k < end; k++) {
      const float y = scaleY * (below[k] - line[k]), x = scaleX * (line[k + right] - line[k]);
      const float z = scaleZ[k] * (line[k + up] - line[k]);
      const float shrink = bound / greater(__builtin_sqrtf(y * y + x * x + z * z), knee);
      flowY[k] = scaleY * y * shrink, flowX[k] = scaleX * x * shrink, flowZ[k] = scaleZ[k] * z * shrink;
    }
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
    if (y < firstLine) continue;
    float* __restrict out = s.output + y * length;
    const float *const fromLeft = flowX - s.nz, *const fromBelow = flowZ - 1;
    for (size_t k = 0; k < length; k++) {
      out[k] = greater(line[k] + (flowY[k] - fromAbove[k]) + (flowX[k] - fromLeft[k]) + (flowZ[k] - fromBelow[k]), 0.f);
    }
  }
}

}  // namespace
}  // namespace shortarc

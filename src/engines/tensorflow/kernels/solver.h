// The solver's sums and the step of total variation, each as one pass. ../../engine.ts defines them.
#pragma once
#include "team.h"

namespace shortarc {

// A team has some slices of one voxel column, and needs no scratch.
struct Voxelwise : Kernel<8, 0> {
  const int ny, nx, nz;
  const int64_t voxels;

  explicit Voxelwise(Call& call)
      : ny(call.length()), nx(call.length()), nz(call.length()), voxels(int64_t(ny) * nx * nz) {
    plan(ny, nx, nz, int64_t(ny) * nx, nz);
  }
};

// The weighted sum of up to `kTerms` tensors.
struct Combine : Voxelwise {
  static constexpr int kTerms = 4;
  const float* terms[kTerms];
  float weights[kTerms];

  explicit Combine(Call& call) : Voxelwise(call) {
    for (int term = 0; term < kTerms; term++) {
      terms[term] = term ? call.optional(voxels) : call.input(voxels);
      weights[term] = terms[term] ? call.real() : 0;
    }
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    const int64_t at = own.line * nz + own.first;
    team.each(own.count, [&](int k) {
      float sum = 0;
      for (int term = 0; term < kTerms; term++) {
        if (terms[term]) sum += weights[term] * terms[term][at + k];
      }
      out[at + k] = sum;
    });
  }
};

struct Voxel {
  int y, x, z;
};

// A field's vector at one voxel.
struct Flow {
  float y, x, z;
};

// It works out its neighbours' flows again, which is cheaper than writing a field and reading it back.
struct Smooth : Voxelwise {
  const bool alongZ;
  const float scaleY, scaleX, scaleZ, step, bound;
  const float* const volume;

  explicit Smooth(Call& call)
      : Voxelwise(call), alongZ(call.integer()), scaleY(call.real()), scaleX(call.real()), scaleZ(call.real()),
        step(call.real()), bound(call.real()), volume(call.input(voxels)) {}

  BODY int64_t indexOf(Voxel v) const { return (int64_t(v.y) * nx + v.x) * nz + v.z; }

  // `step * grad volume`, cut back to the length `bound`.
  BODY Flow flowAt(Voxel v) const {
    const float here = volume[indexOf(v)];
    const float y = step * scaleY * (volume[indexOf({lesser(v.y + 1, ny - 1), v.x, v.z})] - here);
    const float x = step * scaleX * (volume[indexOf({v.y, lesser(v.x + 1, nx - 1), v.z})] - here);
    const float z = alongZ ? step * scaleZ * (volume[indexOf({v.y, v.x, lesser(v.z + 1, nz - 1)})] - here) : 0;
    const float shrink = bound / greater(sqrtf(y * y + x * x + z * z), bound);
    return {y * shrink, x * shrink, z * shrink};
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    const int y = int(own.line / nx), x = int(own.line % nx);
    team.each(own.count, [&](int k) {
      const int z = own.first + k;
      const Flow flow = flowAt({y, x, z});
      float sum = volume[indexOf({y, x, z})] + scaleY * (flow.y - (y ? flowAt({y - 1, x, z}).y : 0));
      sum += scaleX * (flow.x - (x ? flowAt({y, x - 1, z}).x : 0));
      if (alongZ) sum += scaleZ * (flow.z - (z ? flowAt({y, x, z - 1}).z : 0));
      out[indexOf({y, x, z})] = sum < 0 ? 0 : sum;
    });
  }
};

}  // namespace shortarc

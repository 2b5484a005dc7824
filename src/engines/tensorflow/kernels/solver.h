// The solver's sums and the steps of total variation, each as one pass. ../../engine.ts defines them.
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

struct Variation : Voxelwise {
  // Without differences along z, a field has two volumes.
  const bool alongZ;
  const float scaleY, scaleX, scaleZ;
  const float* const volume;

  explicit Variation(Call& call)
      : Voxelwise(call), alongZ(call.integer()), scaleY(call.real()), scaleX(call.real()), scaleZ(call.real()),
        volume(call.input(voxels)) {}

  int axes() const { return alongZ ? 3 : 2; }
  BODY int64_t indexOf(Voxel v) const { return (int64_t(v.y) * nx + v.x) * nz + v.z; }

  template <class Team, class Visit> BODY void eachVoxel(const Team& team, const Run own, Visit visit) const {
    const int y = int(own.line / nx), x = int(own.line % nx);
    team.each(own.count, [=](int k) { visit(Voxel{y, x, own.first + k}); });
  }

  BODY Flow flowOf(const float* field, Voxel v) const {
    const int64_t at = indexOf(v);
    return {field[at], field[voxels + at], alongZ ? field[2 * voxels + at] : 0};
  }

  // `from + step * grad volume`, cut back to the length `bound`.
  BODY Flow ascended(Flow from, Voxel v, float step, float bound) const {
    const float here = volume[indexOf(v)];
    const float y = from.y + step * scaleY * (volume[indexOf({lesser(v.y + 1, ny - 1), v.x, v.z})] - here);
    const float x = from.x + step * scaleX * (volume[indexOf({v.y, lesser(v.x + 1, nx - 1), v.z})] - here);
    const float z = alongZ ? from.z + step * scaleZ * (volume[indexOf({v.y, v.x, lesser(v.z + 1, nz - 1)})] - here) : 0;
    const float shrink = bound / greater(sqrtf(y * y + x * x + z * z), bound);
    return {y * shrink, x * shrink, z * shrink};
  }

  // Writes `max(0, volume + div field)`, where `field` gives the flow at a voxel.
  template <class Field> BODY void addDivergence(Voxel v, Field field) const {
    const Flow own = field(v);
    float sum = volume[indexOf(v)] + scaleY * (own.y - (v.y ? field({v.y - 1, v.x, v.z}).y : 0));
    sum += scaleX * (own.x - (v.x ? field({v.y, v.x - 1, v.z}).x : 0));
    if (alongZ) sum += scaleZ * (own.z - (v.z ? field({v.y, v.x, v.z - 1}).z : 0));
    out[indexOf(v)] = sum < 0 ? 0 : sum;
  }
};

struct AddDivergence : Variation {
  const float* const field;

  explicit AddDivergence(Call& call) : Variation(call), field(call.input(axes() * voxels)) {}

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    eachVoxel(team, own, [&](Voxel v) { addDivergence(v, [&](Voxel at) { return flowOf(field, at); }); });
  }
};

struct Ascend : Variation {
  const float* const field;
  const float step, bound;

  explicit Ascend(Call& call)
      : Variation(call), field(call.input(axes() * voxels)), step(call.real()), bound(call.real()) {
    shape[0] *= axes();
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    eachVoxel(team, own, [&](Voxel v) {
      const Flow flow = ascended(flowOf(field, v), v, step, bound);
      out[indexOf(v)] = flow.y;
      out[voxels + indexOf(v)] = flow.x;
      if (alongZ) out[2 * voxels + indexOf(v)] = flow.z;
    });
  }
};

// It works out its neighbours' flows again, which is cheaper than writing a field and reading it back.
struct Smooth : Variation {
  const float step, bound;

  explicit Smooth(Call& call) : Variation(call), step(call.real()), bound(call.real()) {}

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    eachVoxel(team, own, [&](Voxel v) { addDivergence(v, [&](Voxel at) { return ascended({}, at, step, bound); }); });
  }
};

}  // namespace shortarc

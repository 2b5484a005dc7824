// A cone beam: the slabs of a segment are summed as whole lines along z, which are then resampled onto the rows.
#pragma once
#include "resample.h"
#include "steps.h"

namespace shortarc {
namespace {

constexpr int kBandVoxels = 4;  // A band of a block stays in the second cache while a group of views crosses it.
constexpr int kBatchRays = 16;  // Neighbouring rays share most of a segment, which stays in the first.

// Lists the rays that cross the block, band by band, and gives their number.
inline int orderRays(const Block& block, const Ray* rays, int count, AnyInteger* order) {
  const int bands = block.across / kBandVoxels + 1;
  const float middle = block.firstSlab + kBlockSlabs / 2;
  const auto bandOf = [&](const Ray& ray) {
    return clamp(int(ray.cross + middle * ray.crossStep) / kBandVoxels, 0, bands - 1);
  };
  AnyInteger* const starts = order + count;
  for (int band = 0; band <= bands; band++) starts[band] = 0;
  for (int k = 0; k < count; k++) if (block.isCrossedBy(rays[k])) starts[bandOf(rays[k]) + 1]++;
  for (int band = 0; band < bands; band++) starts[band + 1] += starts[band];
  for (int k = 0; k < count; k++) if (block.isCrossedBy(rays[k])) order[starts[bandOf(rays[k])]++] = k;
  return starts[bands];
}

// The voxel columns of one segment of a ray.
template <int Slabs> struct Segment {
  float* columns[2 * Slabs];
  float weights[2 * Slabs];

  INLINE Segment(const Steps& steps, int from, float* volume, float scale) {
    for (int k = 0; k < Slabs; k++) {
      columns[2 * k] = volume + steps.offset[from + k], columns[2 * k + 1] = columns[2 * k] + steps.next;
      weights[2 * k] = scale * steps.near[from + k], weights[2 * k + 1] = scale * steps.far[from + k];
    }
  }

  INLINE Vector sum(int z) const {
    Vector near = {}, far = {};
#pragma GCC unroll 16
    for (int k = 0; k < 2 * Slabs; k += 2) {
      near += Lanes<kWidth>::load(columns[k] + z) * weights[k];
      far += Lanes<kWidth>::load(columns[k + 1] + z) * weights[k + 1];
    }
    return near + far;
  }

  // The loads come first, since one that follows a store to the same place in another page has to wait for it.
  INLINE void spread(int z, Vector values) const {
    constexpr int kTogether = Slabs < 4 ? 2 * Slabs : 8;
#pragma GCC unroll 4
    for (int first = 0; first < 2 * Slabs; first += kTogether) {
      Vector sums[kTogether];
#pragma GCC unroll 8
      for (int k = 0; k < kTogether; k++) sums[k] = Lanes<kWidth>::load(columns[first + k] + z) + values * weights[first + k];
#pragma GCC unroll 8
      for (int k = 0; k < kTogether; k++) Lanes<kWidth>::put(columns[first + k] + z, sums[k]);
    }
  }
};

// How one segment of a ray meets the slices and the rows.
struct Crossing {
  Footprint slices, rows;
  float scale;
};

// `middle` is the segment's, in slabs. It runs ahead of the loops along z, which would wait for each division.
template <bool Adjoint> INLINE void findCrossing(const Geometry& g, const Ray& ray, int view, float middle, Crossing& c) {
  const float perSliceMm = 1 / g.voxelMm[2], slicesPerMm = greater(ray.depth + middle * ray.depthStep, kMinDepth) * perSliceMm;
  // Row r meets the segment at slice `start + r * stride`.
  const float start = slicesPerMm * g.firstRowMm[view] + (g.nz - 1) * 0.5f + g.heightMm[view] * perSliceMm;
  const float stride = slicesPerMm * g.rowPitchMm, perStride = 1 / stride, reach = (greater(stride, 1.f) + 1) / 2;
  c.slices = reaching(g.rows, -start * perStride, perStride, stride, reach, stride, reach * perStride, g.nz);
  if (!Adjoint) c.rows = reaching(g.nz, start, stride, perStride, reach, 1, reach, g.rows);
  c.scale = ray.lengthMm * lesser(perStride, 1.f);
}

// `samples` are the ray's rows, and `from` is the segment's first slab within the block.
template <bool Adjoint, int Slabs>
INLINE void crossSegment(const Geometry& g, float* volume, const Crossing& c, const Steps& steps, int from, float* samples, float* line) {
  const Segment<Slabs> segment(steps, from, volume, c.scale);
  if (Adjoint) return resample(samples, g.rows, c.slices, [=](int z, Vector values) __attribute__((always_inline)) { segment.spread(z, values); });
  for (int z = c.slices.first & -kWidth, end = c.slices.end; z < end; z += kWidth) Lanes<kWidth>::put(line + z, segment.sum(z));
  addResampled(line, g.nz, c.rows, samples);
}

template <bool Adjoint, int Slabs>
void crossConeBy(const Geometry g, const Work w, const Block block, int firstView, int endView, float* scratch) {
  const Tracer tracer(g, block, w.lanes);
  AnyInteger* const order = reinterpret_cast<AnyInteger*>(scratch + kScratchViews * lineFloats(w));
  Steps steps[kBatchRays];
  Crossing crossings[kBlockSlabs / Slabs][kBatchRays];
  for (int view = firstView; view < endView; view += kGroupViews) {
    const size_t firstRay = size_t(view) * g.columns;
    const Ray* const rays = g.rays + firstRay;
    const int count = orderRays(block, rays, lesser(kGroupViews, endView - view) * g.columns, order);
    for (int batch = 0; batch < count; batch += kBatchRays) {
      const int size = lesser(kBatchRays, count - batch);
      for (int k = 0; k < size; k++) {
        const Ray& ray = rays[order[batch + k]];
        tracer.trace(ray, steps[k]);
        for (int from = 0; from < kBlockSlabs; from += Slabs) {
          const float middle = block.firstSlab + from + (Slabs - 1) * 0.5f;
          findCrossing<Adjoint>(g, ray, view + order[batch + k] / g.columns, middle, crossings[from / Slabs][k]);
        }
      }
      for (int from = 0; from < kBlockSlabs; from += Slabs) {
        const float low = block.firstSlab + from, high = low + Slabs;
        for (int k = 0; k < size; k++) {
          // The next batch's rows are fetched a share at a time, so that the loops along z never wait for memory.
          const float* const coming = w.sinogram + (firstRay + order[lesser(batch + kBatchRays + k, count - 1)]) * w.rowLanes;
          for (int row = from / Slabs * kMaxLanes; row < g.rows; row += kBlockSlabs / Slabs * kMaxLanes) __builtin_prefetch(coming + row, 0, 2);
          const Ray& ray = rays[order[batch + k]];
          if (ray.endSlab <= low || ray.firstSlab >= high) continue;
          float* const samples = w.sinogram + (firstRay + order[batch + k]) * w.rowLanes;
          crossSegment<Adjoint, Slabs>(g, w.volume, crossings[from / Slabs][k], steps[k], from, samples, scratch);
        }
      }
    }
  }
}

template <bool Adjoint>
INLINE void crossCone(const Geometry& g, const Work& w, const Block& block, int firstView, int endView, float* scratch) {
  const auto loops = g.segmentSlabs == 16  ? crossConeBy<Adjoint, 16>
                     : g.segmentSlabs == 8 ? crossConeBy<Adjoint, 8>
                     : g.segmentSlabs == 4 ? crossConeBy<Adjoint, 4>
                     : g.segmentSlabs == 2 ? crossConeBy<Adjoint, 2>
                                           : crossConeBy<Adjoint, 1>;
  loops(g, w, block, firstView, endView, scratch);
}

}  // namespace
}  // namespace shortarc

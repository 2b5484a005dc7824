// A cone beam: the slabs of a segment are summed as whole lines along z, which are then resampled onto the rows.
#pragma once
#include "resample.h"
#include "steps.h"

namespace shortarc {
namespace {

constexpr int kBandVoxels = 8;  // A band of a block stays in the second cache while a group of views crosses it.
constexpr int kBatchRays = 8;   // Neighbouring rays share most of a segment, which stays in the first.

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

// A view's first row, and the slice that is level with its source.
struct Level {
  float firstRowMm, slice;
};

// `samples` are the ray's rows, and `from` is the segment's first slab within the block.
template <bool Adjoint, int Slabs>
INLINE void crossSegment(const Geometry& g, float* volume, const Ray& ray, Level level, const Steps& steps,
                         int firstSlab, int from, float* samples, float* line) {
  const float middle = firstSlab + from + (Slabs - 1) * 0.5f;
  const float slicesPerMm = greater(ray.depth + middle * ray.depthStep, kMinDepth) / g.voxelMm[2];
  // Row r meets the segment at slice `start + r * stride`.
  const float start = slicesPerMm * level.firstRowMm + level.slice, stride = slicesPerMm * g.rowPitchMm;
  const float width = greater(stride, 1.f), reach = (width + 1) / 2;
  const Reach slices(g.rows, -start / stride, 1 / stride, reach, stride, 1 / width, g.nz);
  if (Adjoint) {
    forRuns(slices.first, slices.end, [&](auto count, int z) { Lanes<decltype(count)::value>().store(line + z); });
    resample(samples, g.rows, slices.footprint, line, slices.first, slices.end);
    forRuns(slices.first, slices.end, [&](auto count, int z) {
      steps.scatter<decltype(count)::value, Slabs>(line + z, ray.lengthMm, volume + z, from);
    });
  } else {
    forRuns(slices.first, slices.end, [&](auto count, int z) {
      steps.gather<decltype(count)::value, Slabs>(volume + z, from).store(line + z);
    });
    const Reach rows(g.nz, start, stride, reach, 1, ray.lengthMm / width, g.rows);
    resample(line, g.nz, rows.footprint, samples, rows.first, rows.end);
  }
}

template <bool Adjoint, int Slabs>
void crossConeBy(const Geometry g, const Work w, const Block block, int firstView, int endView, float* scratch) {
  const Tracer tracer(g, block, w.lanes);
  AnyInteger* const order = reinterpret_cast<AnyInteger*>(scratch + kScratchViews * lineFloats(w));
  Steps steps[kBatchRays];
  Level levels[kBatchRays];
  for (int view = firstView; view < endView; view += kGroupViews) {
    const size_t firstRay = size_t(view) * g.columns;
    const Ray* const rays = g.rays + firstRay;
    const int count = orderRays(block, rays, lesser(kGroupViews, endView - view) * g.columns, order);
    for (int batch = 0; batch < count; batch += kBatchRays) {
      const int size = lesser(kBatchRays, count - batch);
      for (int k = 0; k < size; k++) {
        tracer.trace(rays[order[batch + k]], steps[k]);
        const int own = view + order[batch + k] / g.columns;
        levels[k] = {g.firstRowMm[own], (g.nz - 1) * 0.5f + g.heightMm[own] / g.voxelMm[2]};
      }
      for (int from = 0; from < kBlockSlabs; from += Slabs) {
        const float low = block.firstSlab + from, high = low + Slabs;
        for (int k = 0; k < size; k++) {
          const Ray& ray = rays[order[batch + k]];
          if (ray.endSlab <= low || ray.firstSlab >= high) continue;
          float* const samples = w.sinogram + (firstRay + order[batch + k]) * w.rowLanes;
          crossSegment<Adjoint, Slabs>(g, w.volume, ray, levels[k], steps[k], block.firstSlab, from, samples, scratch);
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

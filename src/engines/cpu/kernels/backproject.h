// The voxel-driven, distance-weighted backprojection of FBP and FDK.
#pragma once
#include "resample.h"

namespace shortarc {
namespace {

constexpr int kBlockViews = 16;

// Where one voxel column falls on the detector in each view of a block.
struct Shadows {
  int column[kBlockViews];
  float near[kBlockViews], far[kBlockViews], magnification[kBlockViews];

  // The arctangent of a half-angle's tangent. Its series holds to 1e-7 on a detector of 60 degrees a side.
  static INLINE float arctangent(float t) {
    float sum = 0;
#pragma GCC unroll 12
    for (int n = 23; n > 0; n -= 2) sum = 1.f / n - t * t * sum;
    return t * sum;
  }

  template <bool Parallel, bool Arc> INLINE void cast(const Geometry& g, float x, float y, int firstView) {
    const float *sines = g.sines + firstView, *cosines = g.cosines + firstView, perMm = 1 / g.columnPitchMm;
    const float *toAxisMm = g.toAxisMm + firstView, *toDetectorMm = g.toDetectorMm + firstView;
    const float* firstColumnMm = g.firstColumnMm + firstView;
#pragma GCC ivdep
#pragma GCC unroll 1
    for (int k = 0; k < kBlockViews; k++) {
      const float across = x * cosines[k] + y * sines[k];
      const float along = greater(toAxisMm[k] + x * sines[k] - y * cosines[k], kMinDepth * toAxisMm[k]);
      const float distance = Arc ? __builtin_sqrtf(along * along + across * across) : along;
      const float scale = Parallel ? 1 : toDetectorMm[k] / distance;
      const float mm = Arc ? 2 * toDetectorMm[k] * arctangent(clamp(across / (along + distance), -0.7f, 0.7f))
                           : across * scale;
      const float position = clamp((mm - firstColumnMm[k]) * perMm + 1, 0.f, g.columns + 1.f);
      const float weight = Parallel ? 1 : scale * toAxisMm[k] / distance;
      const int below = int(position);
      column[k] = (firstView + k) * (g.columns + 3) + below;
      far[k] = (position - below) * weight;
      near[k] = weight - far[k];
      magnification[k] = scale;
    }
  }
};

// A few views at a time cross the whole tile, so that their columns stay in the first cache.
inline void smearCone(const Geometry& g, const Work& w, const Shadows* shadows, float* const* outs, int voxels,
                      int firstView, int views, float* lines) {
  const size_t lineLength = lineFloats(w);
  const float slicesToRows = g.voxelMm[2] / g.rowPitchMm;
  // In each view, the row and the slice that are level with the source.
  float levelRow[kBlockViews], levelSlice[kBlockViews];
  for (int k = 0; k < views; k++) {
    levelRow[k] = -g.firstRowMm[firstView + k] / g.rowPitchMm;
    levelSlice[k] = (g.nz - 1) * 0.5f + g.heightMm[firstView + k] / g.voxelMm[2];
  }
  for (int first = 0; first < views; first += kScratchViews) {
    const int count = lesser(kScratchViews, views - first);
    for (int voxel = 0; voxel < voxels; voxel++) {
      const Shadows& s = shadows[voxel];
      for (int k = 0; k < count; k++) {
        const float* column = w.sinogram + size_t(s.column[first + k]) * w.rowLanes;
        const float near = s.near[first + k], far = s.far[first + k];
        forRuns(0, g.rows, [&](auto lanes, int row) {
          Lanes<decltype(lanes)::value> sum;
          sum.add(column + row, near);
          sum.add(column + w.rowLanes + row, far);
          sum.store(lines + k * lineLength + row);
        });
      }
      for (int k = 0; k < count; k++) {
        // Beyond the cone the outer rows carry on, which suits a patient who is longer than the detector.
        const float stride = s.magnification[first + k] * slicesToRows;
        const float start = levelRow[first + k] - levelSlice[first + k] * stride;
        addInterpolated(lines + k * lineLength, g.rows, start, stride, outs[voxel], g.nz);
      }
    }
  }
}

template <int Count> INLINE void smearSlices(const Work& w, const Shadows& s, float* out, int views) {
  Lanes<Count> nearSum, farSum;
  for (int k = 0; k < views; k++) {
    const float* column = w.sinogram + size_t(s.column[k]) * Count;
    nearSum.add(column, s.near[k]);
    farSum.add(column + Count, s.far[k]);
  }
  nearSum.addTo(out, 1);
  farSum.addTo(out, 1);
}

void backproject(const Geometry& geometry, const Work& work, const float* mask, int firstX, int firstY, float* scratch) {
  const Geometry g = geometry;
  const Work w = work;
  Shadows shadows[kTile * kTile];
  float* outs[kTile * kTile];
  for (int view = 0; view < g.views; view += kBlockViews) {
    const int views = lesser(kBlockViews, g.views - view);
    int voxels = 0;
    for (int iy = firstY; iy < lesser(firstY + kTile, g.ny); iy++) {
      for (int ix = firstX; ix < lesser(firstX + kTile, g.nx); ix++) {
        if (mask && !mask[size_t(iy) * g.nx + ix]) continue;
        const float x = (ix - (g.nx - 1) * 0.5f) * g.voxelMm[0] + g.centreMm[0];
        const float y = (iy - (g.ny - 1) * 0.5f) * g.voxelMm[1] + g.centreMm[1];
        if (g.parallel) shadows[voxels].cast<true, false>(g, x, y, view);
        else if (g.arc) shadows[voxels].cast<false, true>(g, x, y, view);
        else shadows[voxels].cast<false, false>(g, x, y, view);
        outs[voxels++] = w.volume + (size_t(iy + 1) * (g.nx + 3) + ix + 1) * w.lanes;
      }
    }
    if (g.cone) smearCone(g, w, shadows, outs, voxels, view, views, scratch);
    else withLanes(w.lanes, [&](auto count) {
      for (int k = 0; k < voxels; k++) smearSlices<decltype(count)::value>(w, shadows[k], outs[k], views);
    });
  }
}

}  // namespace
}  // namespace shortarc

// The voxel-driven, distance-weighted backprojection of FBP and FDK, and its transpose for gradients.
#pragma once
#include "scan.h"

namespace shortarc {

// Where a voxel column falls in one view: between the columns `above - 1` and `above`, which may be off the detector.
struct Shadow {
  int above;
  float belowWeight, aboveWeight, firstRow, rowStride;

  BODY Shadow(const Scan& scan, const Pose& pose, int x, int y) {
    const float acrossMm = pose.acrossMm(scan.xMm(x), scan.yMm(y));
    const float alongMm = greater(pose.alongMm(scan.xMm(x), scan.yMm(y)), kMinDepth * pose.toAxisMm);
    const float distanceMm = scan.arc ? sqrtf(alongMm * alongMm + acrossMm * acrossMm) : alongMm;
    const float magnification = pose.toDetectorMm / distanceMm;
    const float weight = scan.parallel ? 1 : magnification * pose.toAxisMm / distanceMm;
    const float position = clamp(scan.columnAt(pose, acrossMm, alongMm) + 1, 0.f, scan.columns + 1.f);
    above = int(position);
    aboveWeight = (position - above) * weight;
    belowWeight = weight - aboveWeight;
    rowStride = scan.cone ? magnification * scan.voxelZMm / scan.rowPitchMm : 1;
    firstRow = scan.cone ? -pose.firstRowMm / scan.rowPitchMm - scan.levelSlice(pose) * rowStride : 0;
  }

  // Beyond the cone the outer rows carry on, which suits a patient who is longer than the detector.
  BODY float rowAt(int slice, int rows) const { return clamp(fmaf(float(slice), rowStride, firstRow), 0.f, rows - 1.f); }
};

// A team has some slices of one voxel column.
struct Backproject : Kernel<8, 1> {
  const Scan scan;
  const float* const sinogram;

  explicit Backproject(Call& call) : scan(call), sinogram(call.input(scan.samples())) {
    plan(scan.ny, scan.nx, scan.nz, scan.pixels(), scan.nz);
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    const int x = int(own.line % scan.nx), y = int(own.line / scan.nx), rows = scan.rows;
    float* const sums = team.scratch;
    team.each(own.count, [=](int k) { sums[k] = 0; });
    for (int view = 0; view < scan.views; view++) {
      const Shadow shadow(scan, scan.poses[view], x, y);
      if (shadow.above > scan.columns) continue;
      const float* const image = sinogram + int64_t(view) * scan.columns * rows;
      const float* const below = image + int64_t(greater(shadow.above - 1, 0)) * rows;
      const float* const above = image + int64_t(lesser(shadow.above, scan.columns - 1)) * rows;
      const float belowWeight = shadow.above > 0 ? shadow.belowWeight : 0;
      const float aboveWeight = shadow.above < scan.columns ? shadow.aboveWeight : 0;
      const auto sample = [=](int row) { return belowWeight * below[row] + aboveWeight * above[row]; };
      if (!scan.cone) {
        team.each(own.count, [=](int k) { sums[k] += sample(own.first + k); });
        continue;
      }
      team.each(own.count, [=](int k) {
        const float position = shadow.rowAt(own.first + k, rows);
        const int row = int(position);
        const float lower = sample(row);
        sums[k] += lower + (position - row) * (sample(lesser(row + 1, rows - 1)) - lower);
      });
    }
    float* const to = out + own.line * scan.nz + own.first;
    team.each(own.count, [=](int k) { to[k] = sums[k]; });
  }
};

// A team has some rows of one detector column, and visits the voxel columns whose shadow falls near it.
struct BackprojectAdjoint : Kernel<8, 1> {
  // In columns. One would do but for rounding.
  static constexpr float kNear = 1.25f;
  const Scan scan;
  const float* const volume;

  explicit BackprojectAdjoint(Call& call) : scan(call), volume(call.input(scan.voxels())) {
    plan(scan.views, scan.columns, scan.rows, scan.rays(), scan.rows);
  }

  // The ray to a place on the detector, seen from above, is `acrossMm = offsetMm + slope * alongMm`.
  struct Edge {
    float offsetMm, slope;
  };
  BODY Edge edgeAt(const Pose& pose, float column) const {
    const float mm = pose.firstColumnMm + column * scan.columnPitchMm, turn = mm / pose.toDetectorMm;
    if (scan.parallel) return {mm, 0};
    return {0, scan.arc ? tanf(clamp(turn, -1.57f, 1.57f)) : turn};
  }

  // Narrows [first, end) to the voxels of line y that lie on the given side of an edge.
  BODY void narrow(const Pose& pose, Edge edge, float side, int y, int& first, int& end) const {
    const float xMm = scan.xMm(0), yMm = scan.yMm(y);
    const float atFirst = side * (pose.acrossMm(xMm, yMm) - edge.offsetMm - edge.slope * pose.alongMm(xMm, yMm));
    const float perVoxel = side * (pose.cosine - edge.slope * pose.sine) * scan.voxelXMm;
    if (perVoxel > 0) first = greater(first, indexWithin(-atFirst / perVoxel, scan.nx));
    else if (perVoxel < 0) end = lesser(end, indexWithin(1 - atFirst / perVoxel, scan.nx));
    else if (atFirst < 0) end = 0;
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    const Pose pose = scan.poses[own.line / scan.columns];
    const int column = int(own.line % scan.columns), rows = scan.rows, nz = scan.nz;
    const Edge left = edgeAt(pose, column - kNear), right = edgeAt(pose, column + kNear);
    float* const sums = team.scratch;
    team.each(own.count, [=](int k) { sums[k] = 0; });
    for (int y = 0; y < scan.ny; y++) {
      int first = 0, end = scan.nx;
      const float nearestMm = lesser(pose.alongMm(scan.xMm(0), scan.yMm(y)), pose.alongMm(scan.xMm(end - 1), scan.yMm(y)));
      if (scan.parallel || nearestMm > kMinDepth * pose.toAxisMm) {
        narrow(pose, left, 1, y, first, end);
        narrow(pose, right, -1, y, first, end);
      }
      for (int x = first; x < end; x++) {
        const Shadow shadow(scan, pose, x, y);
        if (shadow.above != column && shadow.above != column + 1) continue;
        const float weight = shadow.above == column ? shadow.aboveWeight : shadow.belowWeight;
        const float* const line = volume + (int64_t(y) * scan.nx + x) * nz;
        const float perRow = 1 / shadow.rowStride;
        team.each(own.count, [=](int k) {
          const int row = own.first + k;
          const int lowest = row == 0 ? 0 : indexWithin((row - 1 - shadow.firstRow) * perRow + 1, nz);
          const int top = row == rows - 1 ? nz : indexWithin((row + 1 - shadow.firstRow) * perRow + 1, nz);
          float sum = 0;
          for (int z = lowest; z < top; z++) sum += line[z] * greater(1 - fabsf(shadow.rowAt(z, rows) - row), 0.f);
          sums[k] += weight * sum;
        });
      }
    }
    float* const to = out + own.line * rows + own.first;
    team.each(own.count, [=](int k) { to[k] = sums[k]; });
  }
};

}  // namespace shortarc

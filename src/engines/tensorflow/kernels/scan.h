// A geometry, as ../projector.ts packs it. ../../rays.ts describes the two tables.
#pragma once
#include "team.h"

namespace shortarc {

constexpr float kMinDepth = 0.01f;

struct Ray {
  float axis, cross, crossStep, lengthMm, depth, depthStep, firstSlab, endSlab;
};

struct Pose {
  float sine, cosine, toAxisMm, toDetectorMm, firstColumnMm, firstRowMm, heightMm;

  BODY float acrossMm(float x, float y) const { return x * cosine + y * sine; }
  // From the source, along the central ray.
  BODY float alongMm(float x, float y) const { return toAxisMm + x * sine - y * cosine; }
};

struct Scan {
  int nx, ny, nz, views, columns, rows, segmentSlabs;
  bool parallel, cone, arc;
  float voxelXMm, voxelYMm, voxelZMm, centreXMm, centreYMm, columnPitchMm, rowPitchMm;
  const Pose* poses;

  explicit Scan(Call& call) {
    for (int* length : {&nx, &ny, &nz, &views, &columns, &rows, &segmentSlabs}) *length = call.length();
    for (bool* flag : {&parallel, &cone, &arc}) *flag = call.integer();
    for (float* mm : {&voxelXMm, &voxelYMm, &voxelZMm, &centreXMm, &centreYMm, &columnPitchMm, &rowPitchMm})
      *mm = call.real();
    poses = reinterpret_cast<const Pose*>(call.input(int64_t(views) * sizeof(Pose) / sizeof(float)));
    if (!cone && rows != nz) call.fault = "a parallel or fan beam needs one row for each slice";
  }

  int64_t pixels() const { return int64_t(nx) * ny; }
  int64_t voxels() const { return pixels() * nz; }
  int64_t rays() const { return int64_t(views) * columns; }
  int64_t samples() const { return rays() * rows; }
  int longest() const { return greater(nz, rows); }
  const Ray* rayTable(Call& call) const {
    return reinterpret_cast<const Ray*>(call.input(rays() * sizeof(Ray) / sizeof(float)));
  }

  BODY float xMm(int x) const { return (x - (nx - 1) * 0.5f) * voxelXMm + centreXMm; }
  BODY float yMm(int y) const { return (y - (ny - 1) * 0.5f) * voxelYMm + centreYMm; }
  BODY float levelSlice(const Pose& pose) const { return (nz - 1) * 0.5f + pose.heightMm / voxelZMm; }

  // The column, not a whole one, on which a point in front of the source falls.
  BODY float columnAt(const Pose& pose, float acrossMm, float alongMm) const {
    const float mm = parallel ? acrossMm : pose.toDetectorMm * (arc ? atanf(acrossMm / alongMm) : acrossMm / alongMm);
    return (mm - pose.firstColumnMm) / columnPitchMm;
  }
};

}  // namespace shortarc

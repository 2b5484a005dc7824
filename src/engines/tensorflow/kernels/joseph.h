// Projection and its adjoint, with the discretisation of ../../rays.ts. Both take their weights from `Step` and
// `Climb`, which makes one the transpose of the other.
#pragma once
#include "scan.h"

namespace shortarc {

// In a slab, a ray passes between the voxel columns `above - 1` and `above`, which may lie outside the grid.
struct Step {
  int above;
  float belowWeight, aboveWeight;

  BODY Step(const Ray& ray, int slab, int across) {
    const float position = clamp(fmaf(float(slab), ray.crossStep, ray.cross), 0.f, across + 1.f);
    above = int(position);
    aboveWeight = position - above;
    belowWeight = 1 - aboveWeight;
  }
};

// Row r of a cone's ray meets a segment at slice `start + r * stride`.
struct Climb {
  float start, stride, reach, perWidth;

  BODY Climb(const Scan& scan, const Pose& pose, const Ray& ray, int slab) {
    const float middle = slab / scan.segmentSlabs * scan.segmentSlabs + (scan.segmentSlabs - 1) * 0.5f;
    const float slicesPerMm = greater(fmaf(middle, ray.depthStep, ray.depth), kMinDepth) / scan.voxelZMm;
    start = fmaf(slicesPerMm, pose.firstRowMm, scan.levelSlice(pose));
    stride = slicesPerMm * scan.rowPitchMm;
    const float width = greater(stride, 1.f);
    reach = (width + 1) / 2;
    perWidth = 1 / width;
  }

  BODY float sliceAt(int row) const { return fmaf(float(row), stride, start); }
  BODY float weight(int row, int slice) const { return clamp(reach - fabsf(slice - sliceAt(row)), 0.f, 1.f) * perWidth; }
};

// The length of each of a ray's rows within one slab.
struct Length {
  float levelMm, firstSlope, slopeStep;

  BODY Length(const Scan& scan, const Pose& pose, const Ray& ray) : levelMm(ray.lengthMm) {
    const float perMm = scan.cone ? fabsf(ray.depthStep) / ray.lengthMm : 0;
    firstSlope = pose.firstRowMm * perMm;
    slopeStep = scan.rowPitchMm * perMm;
  }

  BODY float mm(int row) const {
    const float slope = firstSlope + row * slopeStep;
    return levelMm * sqrtf(1 + slope * slope);
  }
};

// Output k has weight only on the entries of a table between `after + k * step` and `span` more.
struct Window {
  float after, step, span;
};

template <int Taps, class Team, class Weight>
BODY void addTaps(const Team& team, const float* table, int length, Window window, int skip, Weight weight, float* sums,
                  int count) {
  team.each(count, [=](int k) {
    const int first = indexWithin(window.after + k * window.step + 1, length) + skip;
    float sum = 0;
    for (int tap = 0; tap < Taps; tap++) {
      const int entry = first + tap;
      sum += table[lesser(entry, length - 1)] * (entry < length ? weight(k, entry) : 0.f);
    }
    sums[k] += sum;
  });
}

// Adds `weight(k, entry) * table[entry]` to each of `count` sums.
template <class Team, class Weight>
BODY void resample(const Team& team, const float* table, int length, Window window, Weight weight, float* sums, int count) {
  const int taps = indexWithin(ceilf(window.span), length);
  if (taps == 3) return addTaps<3>(team, table, length, window, 0, weight, sums, count);
  for (int skip = 0; skip < taps; skip += 2) addTaps<2>(team, table, length, window, skip, weight, sums, count);
}

// `mask * (project(volume) - measured)`. A team has some rows of one ray.
struct Project : Kernel<8, 3> {
  static constexpr int kSlabs = 4;
  const Scan scan;
  const Ray* const rays;
  const float *const volume, *const measured, *const mask;

  explicit Project(Call& call)
      : scan(call), rays(scan.rayTable(call)), volume(call.input(scan.voxels())),
        measured(call.optional(scan.samples())), mask(call.optional(scan.samples())) {
    plan(scan.views, scan.columns, scan.rows, scan.rays(), scan.longest());
  }

  // Sums the slabs [first, end) along a ray, for `count` slices from `slice`.
  template <class Team>
  BODY void sumSlabs(const Team& team, const Ray& ray, int first, int end, int slice, int count, float* sums) const {
    const int across = ray.axis ? scan.nx : scan.ny;
    const int64_t perX = scan.nz, perY = perX * scan.nx;
    const int64_t perSlab = ray.axis ? perY : perX, perCross = ray.axis ? perX : perY;
    for (int from = first; from < end; from += kSlabs) {
      const float* lines[2 * kSlabs];
      float weights[2 * kSlabs];
      for (int k = 0; k < kSlabs; k++) {
        const Step step(ray, from + k, across);
        const float* const slab = volume + lesser(from + k, end - 1) * perSlab + slice;
        for (int side = 0; side < 2; side++) {
          const int cross = step.above - 1 + side, held = clamp(cross, 0, across - 1);
          lines[2 * k + side] = slab + held * perCross;
          weights[2 * k + side] = from + k >= end || held != cross ? 0 : side ? step.aboveWeight : step.belowWeight;
        }
      }
      const bool fresh = from == first;
      team.each(count, [=](int k) {
        float sum = fresh ? 0 : sums[k];
        for (int tap = 0; tap < 2 * kSlabs; tap++) sum += weights[tap] * lines[tap][k];
        sums[k] = sum;
      });
    }
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    const Ray ray = rays[own.line];
    const Pose pose = scan.poses[own.line / scan.columns];
    const int slabs = ray.axis ? scan.ny : scan.nx;
    const int firstSlab = indexWithin(ray.firstSlab, slabs), endSlab = indexWithin(ray.endSlab, slabs);
    float *const sums = team.scratch, *const slices = sums + run;
    team.each(own.count, [=](int k) { sums[k] = 0; });
    for (int from = firstSlab, to; from < endSlab; from = to) {
      to = scan.cone ? lesser(endSlab, (from / scan.segmentSlabs + 1) * scan.segmentSlabs) : endSlab;
      if (!scan.cone) {
        sumSlabs(team, ray, from, to, own.first, own.count, sums);
        continue;
      }
      const Climb climb(scan, pose, ray, from);
      const float lowest = climb.sliceAt(own.first) - climb.reach;
      const int end = indexWithin(climb.sliceAt(own.first + own.count - 1) + climb.reach + 1, scan.nz);
      for (int slice = indexWithin(lowest + 1, scan.nz); slice < end; slice += 2 * run) {
        const int length = lesser(2 * run, end - slice);
        sumSlabs(team, ray, from, to, slice, length, slices);
        const auto weight = [=](int k, int entry) { return climb.weight(own.first + k, slice + entry); };
        resample(team, slices, length, {lowest - slice, climb.stride, 2 * climb.reach}, weight, sums, own.count);
      }
    }
    const Length length(scan, pose, ray);
    const int64_t at = own.line * scan.rows + own.first;
    team.each(own.count, [&](int k) {
      const float misfit = sums[k] * length.mm(own.first + k) - (measured ? measured[at + k] : 0);
      out[at + k] = mask ? misfit * mask[at + k] : misfit;
    });
  }
};

constexpr int kTile = 4;

// `start + scale * adjoint(shares * mask * sinogram)`, and no less than `least`. A team has some slices of a tile of
// voxel columns, so that a ray's rows are resampled once for all the voxels that it meets there.
struct Adjoint : Kernel<2, kTile * kTile + 3> {
  const Scan scan;
  const Ray* const rays;
  const float *const sinogram, *const shares, *const mask, *const start;
  const float scale, least;
  const int tilesAcross;

  explicit Adjoint(Call& call)
      : scan(call), rays(scan.rayTable(call)), sinogram(call.input(scan.samples())), shares(call.optional(scan.rays())),
        mask(call.optional(scan.samples())), start(call.optional(scan.voxels())), scale(call.real()),
        least(call.real()), tilesAcross((scan.nx - 1) / kTile + 1) {
    plan(scan.ny, scan.nx, scan.nz, int64_t(tilesAcross) * ((scan.ny - 1) / kTile + 1), scan.longest());
  }

  // The columns [first, end) hold every ray that passes within a voxel of the tile.
  BODY void columnsOver(const Pose& pose, int x, int y, int& first, int& end) const {
    float low = INFINITY, high = -INFINITY;
    bool inFront = true;
    for (int corner = 0; corner < 4; corner++) {
      const float xMm = scan.xMm(corner & 1 ? x + kTile : x - 1), yMm = scan.yMm(corner & 2 ? y + kTile : y - 1);
      const float alongMm = pose.alongMm(xMm, yMm), column = scan.columnAt(pose, pose.acrossMm(xMm, yMm), alongMm);
      inFront = inFront && (scan.parallel || alongMm > kMinDepth * pose.toAxisMm);
      low = lesser(low, column);
      high = greater(high, column);
    }
    first = inFront ? indexWithin(low, scan.columns) : 0;
    end = inFront ? indexWithin(high + 2, scan.columns) : scan.columns;
  }

  // What `count` rows of a ray, from `row`, give to each slab.
  template <class Team>
  BODY void readRows(const Team& team, int64_t ray, const Length length, int row, int count, float* values) const {
    const float share = shares ? shares[ray] : 1;
    const int64_t at = ray * scan.rows + row;
    const float *const samples = sinogram + at, *const counted = mask ? mask + at : nullptr;
    team.each(count, [=](int k) { values[k] = samples[k] * (counted ? counted[k] : 1) * share * length.mm(row + k); });
  }

  // What a ray gives to the team's slices in the segment that holds `slab`.
  template <class Team>
  BODY void readSlices(const Team& team, const Run own, const Pose& pose, const Ray& ray, int64_t index, int slab,
                       float* slices) const {
    const Length length(scan, pose, ray);
    if (!scan.cone) return readRows(team, index, length, own.first, own.count, slices);
    float* const rows = slices + run;
    const Climb climb(scan, pose, ray, slab);
    const float perSlice = 1 / climb.stride, span = 2 * climb.reach * perSlice;
    const float lowest = (own.first - climb.reach - climb.start) * perSlice;
    const int end = indexWithin(lowest + (own.count - 1) * perSlice + span + 1, scan.rows);
    team.each(own.count, [=](int k) { slices[k] = 0; });
    for (int row = indexWithin(lowest + 1, scan.rows); row < end; row += 2 * run) {
      const int count = lesser(2 * run, end - row);
      readRows(team, index, length, row, count, rows);
      const auto weight = [=](int k, int entry) { return climb.weight(row + entry, own.first + k); };
      resample(team, rows, count, {lowest - row, perSlice, span}, weight, slices, own.count);
    }
  }

  template <class Team>
  BODY void addRay(const Team& team, const Run own, const Pose& pose, int64_t index, int x, int y) const {
    const Ray ray = rays[index];
    const int tileSlab = ray.axis ? y : x, tileCross = ray.axis ? x : y, across = ray.axis ? scan.nx : scan.ny;
    const int perSlab = ray.axis ? kTile : 1, perCross = ray.axis ? 1 : kTile;
    const int end = indexWithin(ray.endSlab, tileSlab + kTile);
    float* const slices = team.scratch + kTile * kTile * run;
    for (int slab = greater(tileSlab, indexWithin(ray.firstSlab, end)), readUntil = 0; slab < end; slab++) {
      const Step step(ray, slab, across);
      const int above = step.above - tileCross;
      if (above < 0 || above > kTile) continue;
      if (slab >= readUntil) {
        readSlices(team, own, pose, ray, index, slab, slices);
        readUntil = scan.cone ? (slab / scan.segmentSlabs + 1) * scan.segmentSlabs : end;
      }
      for (int side = 0; side < 2; side++) {
        const int cross = above - 1 + side;
        if (cross < 0 || cross == kTile) continue;
        const float weight = side ? step.aboveWeight : step.belowWeight;
        float* const sums = team.scratch + ((slab - tileSlab) * perSlab + cross * perCross) * run;
        team.each(own.count, [=](int k) { sums[k] += weight * slices[k]; });
      }
    }
  }

  template <class Team> BODY void operator()(const Team& team, const Run own) const {
    const int x = int(own.line % tilesAcross) * kTile, y = int(own.line / tilesAcross) * kTile;
    float* const tile = team.scratch;
    team.each(kTile * kTile * run, [=](int k) { tile[k] = 0; });
    for (int view = 0; view < scan.views; view++) {
      const Pose pose = scan.poses[view];
      int first, end;
      columnsOver(pose, x, y, first, end);
      for (int column = first; column < end; column++) addRay(team, own, pose, int64_t(view) * scan.columns + column, x, y);
    }
    for (int down = 0; down < lesser(kTile, scan.ny - y); down++) {
      for (int right = 0; right < lesser(kTile, scan.nx - x); right++) {
        const float* const sums = tile + (down * kTile + right) * run;
        const int64_t at = (int64_t(y + down) * scan.nx + x + right) * scan.nz + own.first;
        team.each(own.count, [&](int k) {
          const float value = (start ? start[at + k] : 0) + scale * sums[k];
          out[at + k] = value < least ? least : value;
        });
      }
    }
  }
};

}  // namespace shortarc
